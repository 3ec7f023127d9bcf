// SPDX-License-Identifier: GPL-3.0-or-later
// GᴴG and the matched filter, row by row. Included once for each SIMD target.
#if defined(ODDM_GRAM_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_GRAM_ROWS_INL_H
#undef ODDM_GRAM_ROWS_INL_H
#else
#define ODDM_GRAM_ROWS_INL_H
#endif

#include "core/checks.h"
#include "row_ops-inl.h"

#include <hwy/cache_control.h>

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

//! Sent rows [first, last), and the received rows [first_received, last_received) that
//! are used.
struct row_window {
    int first;
    int last;
    int first_received;
    int last_received;
};

/*!
 * For a sent row and one vector of lanes: gᴴ·e, and its entries of GᴴG with itself and
 * the rows before it. Both are summed over the branches, and scaled to unit noise. Rows
 * must be taken from the last to the first.
 */
class gram_rows
{
public:
    static constexpr int cell = 2 * lanes;

    explicit gram_rows(int n) : d_spare(n, 1) {}

    //! entries() is padded with zeros to `size` cells.
    void start(const soft_frame& f, const row_window& window, int size)
    {
        d_window = window;
        d_entries.assign(size * cell, 0);
        const row_channel& channel = f.branches[0].channel;
        const std::vector<int>& delays = channel.delays();
        d_weights.resize(f.branch_count() * delays.size() * cell);
        d_pairs.clear();
        d_ends.clear();
        for (int back = 0; back <= delays.back() - delays.front(); back++) {
            for (int k = 0; k < channel.count() && delays[k] + back <= delays.back(); k++)
                if (const int other = channel.index_of(delays[k] + back); other >= 0)
                    d_pairs.push_back(
                        { k * cell, (other - back * channel.count()) * 2 * f.stride });
            d_ends.push_back(int(d_pairs.size()));
        }
    }

    //! Renews entries(), and returns gᴴ·e.
    HWY_INLINE cvec take(const soft_frame& f,
                         const residual_rows& residual,
                         int row,
                         int lane)
    {
        const int* const delays = f.delays().data();
        const int count = int(f.delays().size()), stride = f.stride, step = 2 * stride;
        const int lead = delays[0], tail = delays[count - 1];
        const bool is_inner = row >= tail - lead &&
                              row + lead >= d_window.first_received &&
                              row + tail < std::min(d_window.last_received, f.m);
        d_uses_left = is_inner && row != d_window.last - 1 ? d_uses_left : 0;
        const bool renews = d_uses_left == 0;
        d_uses_left = !renews ? d_uses_left - 1 : is_inner ? f.steady_rows - 1 : 0;

        const vec whiten = all(1 / f.noise_var);
        split_sum matched;
        float* weight = d_weights.data();
        for (int b = 0; b < f.branch_count(); b++) {
            const float* tap = f.branches[b].channel.tap(row, 0) + lane;
            const float* const own = is_inner ? residual[b][row] + lane : nullptr;
            // The processor does not foresee this walk, which is backwards.
            const std::ptrdiff_t ahead =
                row - d_window.first >= 2 ? (tail - lead + 2) * count * step : 0;
            for (int k = 0; k < count; k++, tap += step, weight += cell) {
                const int received = row + delays[k];
                cvec gain = czero();
                if (is_inner || (received >= d_window.first_received &&
                                 received < d_window.last_received)) {
                    gain = cload(tap, stride);
                    matched.add(
                        cload(is_inner
                                  ? own + delays[k] * step
                                  : residual.extended(b, received, d_spare, 0) + lane,
                              stride),
                        gain);
                }
                if (renews)
                    cstore(scale(gain, whiten), weight);
                hwy::Prefetch(tap - ahead);
                hwy::Prefetch(tap - ahead + stride);
            }
        }
        if (renews)
            renew(f, row, lane);
        return scale(matched.value(), whiten);
    }

    //! Cell `back` couples the row with the one so many before it.
    const float* entries() const { return d_entries.data(); }

private:
    //! Σ a·conj(b), in four chains that do not wait for each other.
    struct split_sum {
        HWY_INLINE split_sum() : rr(zero()), ii(zero()), ir(zero()), ri(zero()) {}

        HWY_INLINE void add(cvec a, cvec b)
        {
            rr = hn::MulAdd(a.re, b.re, rr);
            ii = hn::MulAdd(a.im, b.im, ii);
            ir = hn::MulAdd(a.im, b.re, ir);
            ri = hn::MulAdd(a.re, b.im, ri);
        }
        HWY_INLINE cvec value() const { return { rr + ii, ir - ri }; }

        vec rr, ii, ir, ri;
    };

    //! Two taps that meet in one received row: where the row's own lies in d_weights,
    //! and the other from the row's first tap.
    struct pair {
        int weight;
        int other;
    };

    void renew(const soft_frame& f, int row, int lane)
    {
        const std::ptrdiff_t stride = f.stride, branches = f.branch_count(),
                             per_branch = f.delays().size() * cell;
        const float* taps[2 * max_antennas];
        for (int b = 0; b < branches; b++)
            taps[b] = f.branches[b].channel.tap(row, 0) + lane;
        const pair *const pairs = d_pairs.data(), *first = pairs;
        const float* const weights = d_weights.data();
        float* entry = d_entries.data();
        for (const int end : d_ends) {
            split_sum sum;
            for (int b = 0; b < branches; b++)
                for (const pair* p = first; p != pairs + end; p++)
                    sum.add(cload(taps[b] + p->other, stride),
                            cload(weights + b * per_branch + p->weight));
            cstore(sum.value(), entry);
            first = pairs + end;
            entry += cell;
        }
    }

    row_window d_window{};
    int d_uses_left = 0; //!< Of the entries, before they are renewed
    std::vector<pair> d_pairs;
    std::vector<int> d_ends; //!< Of the pairs of each entry
    planar_rows d_spare;
    aligned_vector<float> d_weights;
    aligned_vector<float> d_entries;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
