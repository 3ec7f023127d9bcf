// SPDX-License-Identifier: GPL-3.0-or-later
// The matched filter, for a frame whose means are the true symbols.
#include "equalizer.h"

#include "core/simd.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/genie.cc"
#include <hwy/foreach_target.h>

#include "row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {
namespace {

class genie final : public equalizer
{
public:
    genie(int m, int n) : d_residual(m, n), d_feedback(n), d_equalized(n, 1) {}

    int run(soft_frame& f, int) override
    {
        d_residual.reset(f);
        for (int row = 0; row < f.m; row++) {
            vec gains = all(least_gain);
            for (int lane = 0; lane < f.n; lane += lanes) {
                vec gain;
                cstore(d_residual.match(f, row, lane, gain),
                       d_equalized[0] + lane,
                       f.stride);
                gains += gain;
            }
            // A grid symbol is spread over all slots, so its gain is their mean.
            const float inverse = f.n / total(gains);
            for (int lane = 0; lane < f.n; lane += lanes)
                cstore(add_scaled(cload(f.mean[row] + lane, f.stride),
                                  cload(d_equalized[0] + lane, f.stride),
                                  all(inverse)),
                       d_equalized[0] + lane,
                       f.stride);
            d_feedback.observe(f, row, d_equalized[0], f.noise_var * inverse);
        }
        return 1;
    }

private:
    residual_rows d_residual;
    row_feedback d_feedback;
    planar_rows d_equalized;
};

} // namespace

std::unique_ptr<equalizer> new_genie(int m, int n)
{
    return std::make_unique<genie>(m, n);
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

std::unique_ptr<equalizer> make_genie(const detector_setup& setup)
{
    return ODDM_SIMD_SELECT(new_genie)(setup.m, setup.n);
}

} // namespace gr::oddm::dsp
#endif
