// SPDX-License-Identifier: GPL-3.0-or-later
// The paper's SIC-MMSE detector. Given priors it feeds back extrinsic messages: the
// paper's posteriors make the LLRs overconfident, and return up to a sixth of each prior.
#include "equalizer.h"

#include "core/simd.h"

#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/sic_mmse.cc"
#include <hwy/foreach_target.h>

#include "band_smoother-inl.h"
#include "ep_feedback-inl.h"
#include "mmse_window-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {
namespace {

// A row has settled when an update moves it by less than this share of the noise.
constexpr float settled_share = 0.01f;

//! Priors that are all zero count as none.
bool has_priors(const soft_frame& f)
{
    return std::any_of(f.content.begin(), f.content.end(), [&](const row_content& c) {
        return c.priors && std::any_of(c.priors,
                                       c.priors + c.scheme->bits_per_row(f.n),
                                       [](float llr) { return llr != 0; });
    });
}

class sic final : public equalizer
{
public:
    sic(const detector_setup& s, bool hard)
        : d_early_stop(s.early_stop),
          d_hard(hard),
          d_residual(s.m, s.n),
          d_feedback(s.n),
          d_ep(s.n),
          d_window(s.n),
          d_smoother(s.n),
          d_equalized(s.n, 1)
    {
    }

    int run(soft_frame& f, int iterations) override
    {
        f.extend_channels(f.branch_count() == 1 ? f.span() + 1 : 2 * f.span());
        d_residual.reset(f);
        if (f.branch_count() == 1)
            find_least_variances(f);
        d_extrinsic = !d_hard && has_priors(f);
        for (int done = 1;; done++) {
            d_moved = sweep(f, d_early_stop || done == iterations);
            if (done == iterations ||
                (d_early_stop && d_moved < settled_share * f.noise_var &&
                 d_residual.is_explained(f)))
                return done;
        }
    }

    // Wrong decisions leave a residual even once they have stopped changing.
    bool converged(const soft_frame& f) override
    {
        return d_hard ? d_moved == 0 : d_residual.is_explained(f);
    }

private:
    //! Updates every unknown row in turn. If `measured`, returns the largest power of a
    //! change.
    float sweep(soft_frame& f, bool measured)
    {
        float moved = 0;
        // Returns by how much the row's variance has grown.
        const auto update = [&](int row, float var) HWY_ATTR {
            const float before = f.variance[row];
            if (d_extrinsic)
                d_ep.update(f, row);
            else
                d_feedback.update(f, row, d_equalized[0], var, d_hard);
            if (measured)
                moved = std::max(moved, row_power(change(), f.n));
            d_residual.cancel(f, row, change());
            return f.variance[row] - before;
        };
        const auto unknown = [&](int row) { return row < f.m && f.content[row].scheme; };

        bool started = false;
        for (int row = 0; row < f.m; row++) {
            if (!unknown(row))
                continue;
            if (f.branch_count() > 1) {
                update(row, equalize_branches(f, row));
                continue;
            }
            if (!std::exchange(started, false))
                d_window.start(f, row, d_residual);
            const float first = update(row, equalize<false>(f, row, 0));
            if (!mmse_window::pairs_rows(f) || !unknown(row + 1))
                continue;
            const float second = update(row + 1, equalize<true>(f, row + 1, first));
            started = unknown(row + 2);
            if (started)
                d_window.slide(f, row, d_residual, first, second);
            row++;
        }
        return moved;
    }

    //! The matched filter's variance is the floor of 1/mu - v, which can round to less.
    void find_least_variances(const soft_frame& f)
    {
        const row_channel& channel = f.branches[0].channel;
        d_least_variances.resize(std::size_t(f.m) * f.stride);
        for (int row = 0; row < f.m; row++)
            for (int lane = 0; lane < f.n; lane += lanes) {
                vec energy = all(least_gain);
                for (int k = 0; k < channel.count(); k++)
                    energy =
                        add_norm(energy, cload(channel.tap(row, k) + lane, f.stride));
                store(all(f.noise_var) / energy,
                      &d_least_variances[row * f.stride + lane]);
            }
    }

    //! Of the mean of the row that was updated last.
    const float* change() const
    {
        return d_extrinsic ? d_ep.change() : d_feedback.change();
    }

    //! Writes the row's unbiased estimates, and returns the mean of their variances. If
    //! the feedback is extrinsic, also gives d_ep its message.
    template <bool second_of_pair>
    float equalize(const soft_frame& f, int row, float variance_change)
    {
        vec variances = zero();
        for (int lane = 0; lane < f.n; lane += lanes) {
            vec mu;
            cvec filtered;
            if (second_of_pair)
                d_window.second(f, lane, variance_change, change(), mu, filtered);
            else
                d_window.first(f, lane, mu, filtered);
            const vec inverse =
                all(1) / hn::Max(mu, all(least_gain / std::max(f.noise_var, 1.0f)));
            cstore(add_scaled(cload(f.mean[row] + lane, f.stride), filtered, inverse),
                   d_equalized[0] + lane,
                   f.stride);
            const vec variance = hn::Max(inverse - all(f.variance[row]),
                                         load(&d_least_variances[row * f.stride + lane]));
            variances += unpadded(variance, lane, f.n);
            if (d_extrinsic) {
                store(all(1) / variance, d_ep.precision() + lane);
                cstore(
                    scale(filtered, inverse / variance), d_ep.linear() + lane, f.stride);
            }
        }
        return total(variances) / f.n;
    }

    /*!
     * The same from several branches. Their windows are stacked, which the smoother
     * solves for less than a larger covariance would cost.
     */
    float equalize_branches(const soft_frame& f, int row)
    {
        const int lead = f.delays().front(), last = f.delays().back();
        const row_window window{
            row - last, row + f.span() + 1 - lead, row, row + f.span() + 1
        };
        d_variances.clear();
        for (int other = window.first; other < window.last; other++)
            d_variances.push_back(f.variance[wrap(other, f.m)]);
        d_smoother.start(f, d_residual, window, d_variances.data());
        float *precision = d_ep.precision(), *linear = d_ep.linear();
        for (int i = 0; i < last; i++) {
            d_smoother.observe(precision, linear);
            d_smoother.advance(precision, linear, nullptr, d_variances[i]);
        }
        d_smoother.observe(precision, linear);
        vec variances = zero();
        for (int lane = 0; lane < f.n; lane += lanes) {
            const vec inverse = all(1) / hn::Max(load(precision + lane), all(least_gain));
            cstore(add_scaled(cload(f.mean[row] + lane, f.stride),
                              cload(linear + lane, f.stride),
                              inverse),
                   d_equalized[0] + lane,
                   f.stride);
            variances += unpadded(inverse, lane, f.n);
        }
        return total(variances) / f.n;
    }

    bool d_early_stop;
    bool d_hard;
    bool d_extrinsic = false;
    residual_rows d_residual;
    row_feedback d_feedback;
    ep_feedback d_ep;
    mmse_window d_window;
    band_smoother d_smoother;
    planar_rows d_equalized;
    std::vector<float> d_variances;
    aligned_vector<float> d_least_variances; //!< [row][slot]
    float d_moved = 0;
};

} // namespace

std::unique_ptr<equalizer> new_sic(const detector_setup& setup, bool hard)
{
    return std::make_unique<sic>(setup, hard);
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

std::unique_ptr<equalizer> make_sic_mmse(const detector_setup& setup)
{
    return ODDM_SIMD_SELECT(new_sic)(setup, false);
}

std::unique_ptr<equalizer> make_hard_sic_mmse(const detector_setup& setup)
{
    return ODDM_SIMD_SELECT(new_sic)(setup, true);
}

} // namespace gr::oddm::dsp
#endif
