// SPDX-License-Identifier: GPL-3.0-or-later
// Maximal-ratio combining with decision feedback.
#include "equalizer.h"

#include "core/simd.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/mrc.cc"
#include <hwy/foreach_target.h>

#include "row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {
namespace {

// MRC feeds back this share of its linear estimate beside the decision. Decisions alone
// lock in the errors of the first sweep.
constexpr float linear_share = 0.5f;

class mrc final : public equalizer
{
public:
    mrc(int m, int n) : d_residual(m, n), d_feedback(n), d_equalized(n, 1) {}

    int run(soft_frame& f, int iterations) override
    {
        d_residual.reset(f);
        for (int done = 0; done < iterations; done++)
            for (int row = 0; row < f.m; row++) {
                if (!f.content[row].scheme)
                    continue;
                d_feedback.estimate(f, row, d_equalized[0], combine(f, row), true);
                d_feedback.adopt(f, row, d_equalized[0], linear_share);
                d_residual.cancel(f, row, d_feedback.change());
            }
        return iterations;
    }

private:
    //! Writes the row's estimates and returns their variance. Whatever is left in the
    //! residual counts as noise.
    float combine(const soft_frame& f, int row)
    {
        vec inverses = zero();
        for (int lane = 0; lane < f.n; lane += lanes) {
            vec gain;
            const cvec matched = d_residual.match(f, row, lane, gain);
            const vec inverse = all(1) / hn::Max(gain, all(least_gain));
            cstore(add_scaled(cload(f.mean[row] + lane, f.stride), matched, inverse),
                   d_equalized[0] + lane,
                   f.stride);
            inverses += unpadded(inverse, lane, f.n);
        }
        return std::max(f.noise_var, d_residual.power(row)) * total(inverses) / f.n;
    }

    residual_rows d_residual;
    row_feedback d_feedback;
    planar_rows d_equalized;
};

} // namespace

std::unique_ptr<equalizer> new_mrc(int m, int n) { return std::make_unique<mrc>(m, n); }

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

std::unique_ptr<equalizer> make_mrc(const detector_setup& setup)
{
    return ODDM_SIMD_SELECT(new_mrc)(setup.m, setup.n);
}

} // namespace gr::oddm::dsp
#endif
