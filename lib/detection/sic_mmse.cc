// SPDX-License-Identifier: GPL-3.0-or-later
// The paper's SIC-MMSE detector.
#include "equalizer.h"

#include "core/simd.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/sic_mmse.cc"
#include <hwy/foreach_target.h>

#include "mmse_window-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {
namespace {

// A row has settled when an update moves it by less than this share of the noise.
constexpr float settled_share = 0.01f;

class sic final : public equalizer
{
public:
    sic(int m, int n, bool early_stop, bool hard)
        : d_early_stop(early_stop),
          d_hard(hard),
          d_residual(m, n),
          d_feedback(n),
          d_spare(n),
          d_equalized(n, 1)
    {
    }

    int run(soft_frame& f, int iterations) override
    {
        f.channel.extend(f.channel.span());
        d_residual.reset(f);
        d_spare.resize(f.channel.span() + 1);
        d_received.resize(f.channel.span() + 1);
        for (int done = 1;; done++) {
            const float moved = sweep(f);
            if (done == iterations ||
                (d_early_stop && moved < settled_share * f.noise_var && explained(f)))
                return done;
        }
    }

private:
    //! Updates every unknown row in turn. Returns the largest power of a change.
    float sweep(soft_frame& f)
    {
        // In a frame no taller than the channel, a row meets itself in its own window.
        const bool slides = f.channel.span() < f.m;
        bool started = false;
        float moved = 0;
        for (int row = 0; row < f.m; row++) {
            if (!f.content[row].scheme) {
                started = false;
                continue;
            }
            if (!started)
                d_window.start(f, row);
            const float before = f.variance[row];
            const float var = equalize(f, row);
            d_feedback.update(f, row, d_equalized[0], var, d_hard);
            d_residual.cancel(f.channel, row, d_feedback.change());
            if (d_early_stop)
                moved = std::max(moved, row_power(d_feedback.change(), f.n));
            started = slides && row + 1 < f.m;
            if (started)
                d_window.slide(f, row, f.variance[row] - before);
        }
        return moved;
    }

    //! Writes the row's unbiased estimates, and returns the mean of their variances.
    float equalize(const soft_frame& f, int row)
    {
        for (int l = 0; l <= f.channel.span(); l++)
            d_received[l] = d_residual.extended(row + l, d_spare, l);
        vec variances = zero();
        for (int lane = 0; lane < f.n; lane += lanes) {
            vec mu, energy = all(least_gain);
            cvec filtered;
            d_window.solve(f, row, d_received.data(), lane, mu, filtered);
            const vec inverse =
                all(1) / hn::Max(mu, all(least_gain / std::max(f.noise_var, 1.0f)));
            cstore(add_scaled(cload(f.mean[row] + lane, f.stride), filtered, inverse),
                   d_equalized[0] + lane,
                   f.stride);
            // 1/mu - v can round to below the matched filter's variance, its true floor.
            for (int k = 0; k < f.channel.count(); k++)
                energy = add_norm(energy, cload(f.channel.tap(row, k) + lane, f.stride));
            variances += unpadded(
                hn::Max(inverse - all(f.variance[row]), all(f.noise_var) / energy),
                lane,
                f.n);
        }
        return total(variances) / f.n;
    }

    //! Whether every received row is as close to the estimates as noise and doubt allow.
    //! A row that is confident and wrong looks settled, but fails here.
    bool explained(const soft_frame& f) const
    {
        const float doubt = *std::max_element(f.variance.begin(), f.variance.end());
        const float limit = (f.noise_var + doubt) * (1 + 6 / std::sqrt(float(f.n)));
        for (int row = 0; row < f.m; row++)
            if (row_power(d_residual[row], f.n) > limit)
                return false;
        return true;
    }

    bool d_early_stop;
    bool d_hard;
    residual_rows d_residual;
    row_feedback d_feedback;
    mmse_window d_window;
    planar_rows d_spare;
    planar_rows d_equalized;
    std::vector<const float*> d_received;
};

} // namespace

std::unique_ptr<equalizer> new_sic(int m, int n, bool early_stop, bool hard)
{
    return std::make_unique<sic>(m, n, early_stop, hard);
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

std::unique_ptr<equalizer> make_sic(int m, int n, bool early_stop, bool hard)
{
    return ODDM_SIMD_SELECT(new_sic)(m, n, early_stop, hard);
}

} // namespace gr::oddm::dsp
#endif
