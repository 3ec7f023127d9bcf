// SPDX-License-Identifier: GPL-3.0-or-later
#include "residual_correlation.h"

#include "core/simd.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/residual_correlation.cc"
#include <hwy/foreach_target.h>

#include "detection/row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

residual_correlation correlate_residual(const soft_frame& f, int num_taps, int parts)
{
    residual_rows residual(f.m, f.n);
    residual.reset(f);
    residual_correlation result{ residual[0], planar_rows(f.n, parts * num_taps), 0, 0 };
    planar_rows spare(f.n, 1);
    for (int row = 0; row < f.m; row++) {
        result.residual_power += residual.power(row) / f.m;
        result.mean_power += row_power(f.mean[row], f.n) / f.m;
        for (int l = 0; l < num_taps; l++) {
            if (l > row)
                spare.load_rotated(0, f.mean[row - l + f.m], -1);
            const float* sent = l > row ? spare[0] : f.mean[row - l];
            float* sum = result.sums[row * parts / f.m * num_taps + l];
            for (int lane = 0; lane < f.n; lane += lanes)
                cstore(add_conj_product(cload(sum + lane, f.stride),
                                        cload(residual[0][row] + lane, f.stride),
                                        cload(sent + lane, f.stride)),
                       sum + lane,
                       f.stride);
        }
    }
    return result;
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

residual_correlation correlate_with_residual(const soft_frame& f, int num_taps, int parts)
{
    return ODDM_SIMD_SELECT(correlate_residual)(f, num_taps, parts);
}

} // namespace gr::oddm::dsp
#endif
