// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include "core/simd.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels.cc"
#include <hwy/foreach_target.h>

#include "detection/band_smoother-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

std::vector<float> test_exp_or_log(const std::vector<float>& x, bool exp)
{
    aligned_vector<float> values(x.begin(), x.end());
    values.resize(padded_lanes(int(x.size())), exp ? 0 : 1);
    for (std::size_t i = 0; i < values.size(); i += lanes)
        store(exp ? exp_of_negative(load(&values[i])) : log_of(load(&values[i])),
              &values[i]);
    return { values.begin(), values.begin() + x.size() };
}

void test_smoother(const soft_frame& f,
                   const std::vector<smoother_pass>& passes,
                   const row_visitor& visit)
{
    residual_rows residual(f.m, f.n);
    residual.reset(f);
    band_smoother smoother(f.n);
    planar_rows message(f.n, 2);
    for (const smoother_pass& pass : passes) {
        smoother.start(f,
                       residual,
                       { pass.first, pass.last, pass.first_received, pass.last_received },
                       pass.variances.data());
        for (int row = pass.first; row < pass.last; row++) {
            smoother.observe(message[0], message[1]);
            const new_belief belief = visit(pass, row, message[0], message[1]);
            smoother.advance(message[0], message[1], belief.change, belief.variance);
        }
    }
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

std::vector<float> simd_exp(const std::vector<float>& x)
{
    return ODDM_SIMD_SELECT(test_exp_or_log)(x, true);
}

std::vector<float> simd_log(const std::vector<float>& x)
{
    return ODDM_SIMD_SELECT(test_exp_or_log)(x, false);
}

void run_smoother(const soft_frame& f,
                  const std::vector<smoother_pass>& passes,
                  const row_visitor& visit)
{
    ODDM_SIMD_SELECT(test_smoother)(f, passes, visit);
}

} // namespace gr::oddm::dsp
#endif
