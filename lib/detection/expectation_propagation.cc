// SPDX-License-Identifier: GPL-3.0-or-later
// The "auto" detector: expectation propagation (EP) between a banded MMSE smoother and
// the soft demapper, on the rows that have not settled.
#include "equalizer.h"

#include "core/simd.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/expectation_propagation.cc"
#include <hwy/foreach_target.h>

#include "band_smoother-inl.h"
#include "ep_feedback-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {
namespace {

// A row whose variance is below this share of the noise's counts as certain.
constexpr float certain_share = 0.1f;
// A row is visited again once its neighbours have moved by this share of the noise.
constexpr float settled_share = 0.05f;
// Rows that are eliminated at once. It bounds the working set of tall frames.
constexpr int longest_run = 256;

class ep_detector final : public equalizer
{
public:
    explicit ep_detector(const detector_setup& s)
        : d_early_stop(s.early_stop),
          d_residual(s.m, s.n),
          d_changes(s.n, s.m),
          d_feedback(s.n),
          d_smoother(s.n),
          d_pending_change(s.m)
    {
    }

    int run(soft_frame& f, int iterations) override
    {
        d_width = f.delays().back() - f.delays().front();
        d_reach = row_channel::margin_for(d_width) - d_width;
        d_readable = { 0, f.m };
        d_uncancelled.clear();
        d_residual.reset(f);
        for (int done = 0; done < iterations; done++) {
            if (done == 0 || !d_early_stop)
                std::fill(d_pending_change.begin(), d_pending_change.end(), 1e30f);
            if (!sweep(f))
                return done;
        }
        return iterations;
    }

    bool converged(const soft_frame& f) override
    {
        cancel_changes(f);
        return d_residual.is_explained(f);
    }

private:
    bool is_due(const soft_frame& f, int row) const
    {
        return f.content[row].scheme &&
               d_pending_change[row] > settled_share * f.noise_var;
    }

    static float uncertainty(const soft_frame& f, int row)
    {
        const float variance = f.variance[row >= 0 && row < f.m ? row : wrap(row, f.m)];
        return variance > certain_share * std::min(f.noise_var, 1.0f) ? variance : 0;
    }

    //! Updates the rows that are due, in runs. Returns whether there were any.
    bool sweep(soft_frame& f)
    {
        bool any = false;
        for (int first = 0; first < f.m;) {
            int last = first + 1;
            if (is_due(f, first)) {
                for (int row = last;
                     row < std::min({ f.m, first + longest_run, last + d_reach });
                     row++)
                    if (is_due(f, row))
                        last = row + 1;
                update_run(f, first, last);
                any = true;
            }
            first = last;
        }
        return any;
    }

    /*!
     * Widens a run over the uncertain rows that are chained to it, up to d_reach rows a
     * side. Received rows reached by an uncertain row beyond that are left out.
     */
    row_window widen(const soft_frame& f, int first, int last) const
    {
        const int lead = f.delays().front();
        row_window w{ first, last, 0, 0 };
        int row = first - 1;
        for (; row >= w.first - d_width; row--)
            if (uncertainty(f, row) > 0) {
                if (row < first - d_reach)
                    break;
                w.first = row;
            }
        w.first_received = row + 1 + d_width + lead;
        for (row = last; row < w.last + d_width; row++)
            if (uncertainty(f, row) > 0) {
                if (row >= last + d_reach)
                    break;
                w.last = row + 1;
            }
        w.last_received = row + lead;
        return w;
    }

    //! Continues the channels beyond the frame, as far as a window reads them.
    void extend_channels(soft_frame& f, const row_window& window)
    {
        const row_range wanted{ std::min(d_readable.first, window.first - d_width),
                                std::max(d_readable.last, window.last + d_width) };
        for (branch& b : f.branches) {
            b.channel.extend(wanted.first, d_readable.first);
            b.channel.extend(d_readable.last, wanted.last);
        }
        d_readable = wanted;
    }

    //! Brings the residual up to date. A turbo round of one run never needs that.
    void cancel_changes(const soft_frame& f)
    {
        for (const int row : d_uncancelled)
            d_residual.cancel(f, row, d_changes[row]);
        d_uncancelled.clear();
    }

    void update_run(soft_frame& f, int first, int last)
    {
        const row_window window = widen(f, first, last);
        extend_channels(f, window);
        cancel_changes(f);
        d_variances.clear();
        for (int row = window.first; row < window.last; row++)
            d_variances.push_back(uncertainty(f, row));
        float *precision = d_feedback.precision(), *linear = d_feedback.linear();
        d_smoother.start(f, d_residual, window, d_variances.data());
        for (int row = window.first; row < last; row++) {
            d_smoother.observe(precision, linear);
            if (row >= first && is_due(f, row)) {
                update_row(f, row);
                d_smoother.advance(
                    precision, linear, d_feedback.change(), uncertainty(f, row));
            } else {
                d_smoother.advance(
                    precision, linear, nullptr, d_variances[row - window.first]);
            }
        }
    }

    void update_row(soft_frame& f, int row)
    {
        const float before = f.variance[row];
        d_feedback.update(f, row);
        std::copy_n(d_feedback.change(), 2 * f.stride, d_changes[row]);
        d_uncancelled.push_back(row);

        const float moved =
            row_power(d_feedback.change(), f.n) + std::abs(f.variance[row] - before);
        d_pending_change[row] = 0;
        if (row >= d_width && row + d_width < f.m)
            for (int other = row - d_width; other <= row + d_width; other++)
                d_pending_change[other] += moved;
        else
            for (int other = row - d_width; other <= row + d_width; other++)
                d_pending_change[wrap(other, f.m)] += moved;
    }

    bool d_early_stop;
    int d_width = 0;
    int d_reach = 0;
    row_range d_readable{};
    residual_rows d_residual;
    planar_rows d_changes; //!< Of the means of the next rows
    std::vector<int> d_uncancelled;
    ep_feedback d_feedback;
    band_smoother d_smoother;
    //! How far a row's neighbours have moved since its update.
    std::vector<float> d_pending_change;
    std::vector<float> d_variances;
};

} // namespace

std::unique_ptr<equalizer> new_auto(const detector_setup& setup)
{
    return std::make_unique<ep_detector>(setup);
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

std::unique_ptr<equalizer> make_auto(const detector_setup& setup)
{
    return ODDM_SIMD_SELECT(new_auto)(setup);
}

} // namespace gr::oddm::dsp
#endif
