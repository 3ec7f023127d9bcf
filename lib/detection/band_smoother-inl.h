// SPDX-License-Identifier: GPL-3.0-or-later
// The MMSE filter with a window of any width, at O(L²) a symbol. Included once for each
// SIMD target. docs/mathematics.md derives it.
#if defined(ODDM_BAND_SMOOTHER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_BAND_SMOOTHER_INL_H
#undef ODDM_BAND_SMOOTHER_INL_H
#else
#define ODDM_BAND_SMOOTHER_INL_H
#endif

#include "row_ops-inl.h"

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
 * Gives each sent row of a window, in turn, what all received rows say of it, given the
 * newest beliefs about the rows before it and the old ones about those after.
 *
 * The unknowns are the errors of the means, and all is scaled to unit noise. start()
 * eliminates the rows from last to first in GᴴG + V⁻¹. That leaves a recursion from each
 * row to the next, which look() and step() follow with a Kalman filter. A row of variance
 * zero costs O(L) in both.
 */
class band_smoother
{
public:
    explicit band_smoother(int n)
        : d_n(n), d_chunks((n + lanes - 1) / lanes), d_spare(n, 1)
    {
    }

    //! variances[i] belongs to row window.first + i.
    void start(const soft_frame& f,
               const residual_rows& residual,
               const row_window& window,
               const float* variances)
    {
        d_width = f.channel.delays().back() - f.channel.delays().front();
        d_record = (d_width + 1 + together) * cell;
        d_rows = window.last - window.first;
        fit(d_records, std::size_t(d_chunks) * d_rows * d_record);
        d_received.assign((d_width + 1) * d_record, 0);
        d_terms.resize(2 * d_width + 1);
        d_weights.resize(d_terms.size() * cell);
        for (int chunk = 0; chunk < d_chunks; chunk++)
            eliminate(f, residual, window, variances, chunk);

        d_state_floats = (state_cells + 2 * (d_width + 1) + triangle(d_width + 1)) * cell;
        fit(d_states, d_chunks * d_state_floats);
        d_errors.assign(std::size_t(d_chunks) * (d_width + d_rows) * cell, 0);
        d_uncertain.clear();
        d_dropped = 0;
        d_row = 0;
    }

    /*!
     * What the rest says of the next row's error e, as exp(-precision·|e|² +
     * 2·Re(e*·linear)). The precisions are a row of floats, and linear is a planar row.
     */
    void look(float* precision, float* linear)
    {
        for (int chunk = 0; chunk < d_chunks; chunk++) {
            const float* own = record(chunk, d_row);
            const float* errors = error(chunk, d_row);
            cvec innovation = cload(own), other = czero();
            int back = 1;
            for (; back < d_width; back += 2) {
                innovation = sub_product(innovation,
                                         cload(own + (1 + back) * cell),
                                         cload(errors - back * cell));
                other = sub_product(other,
                                    cload(own + (2 + back) * cell),
                                    cload(errors - (back + 1) * cell));
            }
            if (back == d_width)
                other = sub_product(
                    other, cload(own + (1 + back) * cell), cload(errors - back * cell));
            innovation = add(innovation, other);

            const vec gain = load(own + cell), inverse_pivot = load(own + cell + lanes);
            vec doubt = zero(), kappa = all(1);
            if (!d_uncertain.empty()) {
                doubt = spread(chunk, own);
                kappa = all(1) / hn::MulAdd(doubt, inverse_pivot, all(1));
            }
            store(hn::Max(hn::NegMulAdd(kappa, doubt, gain),
                          hn::MulAdd(gain, all(1e-5f), all(1e-20f))),
                  precision + chunk * lanes);
            cstore(scale(innovation, kappa), linear + chunk * lanes, padded_lanes(d_n));
            store(kappa, state(chunk) + lanes);
        }
    }

    /*!
     * Moves on, given the row's new belief: its mean has moved by `change`, which may be
     * null, and its variance is now `variance`. The other arguments are look()'s results.
     */
    void
    step(const float* precision, const float* linear, const float* change, float variance)
    {
        const int count = int(d_uncertain.size()), stride = padded_lanes(d_n);
        for (int chunk = 0; chunk < d_chunks; chunk++) {
            const int lane = chunk * lanes;
            const vec lambda = load(precision + lane), kappa = load(state(chunk) + lanes);
            const vec inverse_pivot = load(record(chunk, d_row) + cell + lanes);
            const cvec pull = cload(linear + lane, stride);
            const cvec moved = change ? cload(change + lane, stride) : czero();
            const vec left = all(variance) / hn::MulAdd(all(variance), lambda, all(1));
            const cvec mean = add_scaled(moved, sub(pull, scale(moved, lambda)), left);
            cstore(mean, error(chunk, d_row));

            const cvec surprise = sub(scale(mean, kappa), scale(pull, inverse_pivot));
            float* links = covariances(chunk);
            float* fresh = matrix(chunk) + triangle(count) * cell;
            for (int a = 0; a < count; a++) {
                const cvec link = cload(links + a * cell);
                float* earlier = error(chunk, d_uncertain[a]);
                cstore(sub_product(cload(earlier), link, surprise), earlier);
                if (variance > 0)
                    cstore(scale(conj(link), hn::Neg(kappa * left)), fresh + a * cell);
            }
            cstore({ left, zero() }, fresh + count * cell);
            cstore(czero(), links + count * cell);
            store(kappa * hn::MulSub(kappa, left, inverse_pivot), state(chunk));
        }
        if (variance > 0)
            d_uncertain.push_back(d_row);
        d_row++;
        d_dropped = !d_uncertain.empty() && d_uncertain.front() < d_row - d_width;
        if (d_dropped)
            d_uncertain.erase(d_uncertain.begin());
    }

private:
    static constexpr int cell = 2 * lanes;
    //! Entries of a record that share one pass over the terms. Zeros pad it to suit.
    static constexpr int together = 3;
    //! The weight of the covariance's pending rank-1 change, and kappa.
    static constexpr int state_cells = 1;

    //! A record, and how many rows after the present one it lies.
    struct term {
        const float* record;
        int shift;
    };

    static constexpr int triangle(int rows) { return rows * (rows + 1) / 2; }
    static void fit(aligned_vector<float>& values, std::size_t size)
    {
        values.resize(std::max(values.size(), size));
    }

    //! A sent row after elimination: its matched residual, (gain, 1/pivot), then its
    //! couplings to the rows 1, 2, ... before it.
    float* record(int chunk, int row)
    {
        return &d_records[(std::size_t(chunk) * d_rows + row) * d_record];
    }
    float* error(int chunk, int row)
    {
        return &d_errors[(std::size_t(chunk) * (d_width + d_rows) + d_width + row) *
                         cell];
    }
    float* state(int chunk) { return &d_states[chunk * d_state_floats]; }
    //! Of each doubtful row's error with the interference on the present row.
    float* covariances(int chunk) { return state(chunk) + state_cells * cell; }
    float* scratch(int chunk) { return covariances(chunk) + (d_width + 1) * cell; }
    //! The covariance of the doubtful rows' errors, as a packed lower triangle.
    float* matrix(int chunk) { return scratch(chunk) + (d_width + 1) * cell; }

    void eliminate(const soft_frame& f,
                   const residual_rows& residual,
                   const row_window& window,
                   const float* variances,
                   int chunk)
    {
        const auto& delays = f.channel.delays();
        const int width = d_width, lead = delays.front(), lane = chunk * lanes,
                  ring = width + 1;
        const vec whiten = all(1 / std::sqrt(f.noise_var));
        const auto is_used = [&](int heard) {
            return heard >= window.first_received && heard < window.last_received;
        };
        // d_received is a ring of received rows, each as a record: its residual, then its
        // taps.
        int newest = 0;
        for (int i = d_rows + width; i--;) {
            const int row = window.first + i;
            newest = newest == 0 ? width : newest - 1;
            if (is_used(row + lead)) {
                float* heard = &d_received[newest * d_record];
                cstore(scale(cload(residual.extended(row + lead, d_spare, 0) + lane,
                                   f.stride),
                             whiten),
                       heard);
                for (int k = 0; k < f.channel.count(); k++) {
                    const int back = delays[k] - lead;
                    cstore(scale(cload(f.channel.tap(row - back, k) + lane, f.stride),
                                 whiten),
                           heard + (1 + back) * cell);
                }
            }
            if (i >= d_rows)
                continue;

            float* own = record(chunk, i);
            term* terms = d_terms.data();
            float* weights = d_weights.data();
            int count = 0;
            cvec matched = czero(), explained = czero();
            for (int shift = 0; shift <= width; shift++) {
                if (f.channel.index_of(lead + shift) >= 0 &&
                    is_used(row + lead + shift)) {
                    const float* heard =
                        &d_received[(newest + shift -
                                     (newest + shift >= ring ? ring : 0)) *
                                    d_record];
                    const cvec weight = cload(heard + (1 + shift) * cell);
                    matched = add_conj_product(matched, cload(heard), weight);
                    cstore(weight, weights + count * cell);
                    terms[count++] = { heard, shift };
                }
                if (shift > 0 && i + shift < d_rows && variances[i + shift] > 0) {
                    const float* later = own + shift * d_record;
                    const cvec weight = scale(cload(later + (1 + shift) * cell),
                                              hn::Neg(load(later + cell + lanes)));
                    explained = add_conj_product(explained, cload(later), weight);
                    cstore(weight, weights + count * cell);
                    terms[count++] = { later, shift };
                }
            }
            cstore(add(matched, explained), own);
            for (int back = 0; back <= width; back += together) {
                while (count > 0 && terms[count - 1].shift + back > width)
                    count--;
                cvec sums[together];
                for (cvec& sum : sums)
                    sum = czero();
                for (int t = count; t--;) {
                    const cvec weight = cload(weights + t * cell);
                    const float* from =
                        terms[t].record + (1 + terms[t].shift + back) * cell;
                    for (int j = 0; j < together; j++)
                        sums[j] =
                            add_conj_product(sums[j], cload(from + j * cell), weight);
                }
                for (int j = 0; j < together; j++)
                    cstore(sums[j], own + (1 + back + j) * cell);
            }
            for (int j = 1; j < together; j++)
                cstore(czero(), own + (1 + width + j) * cell);
            const vec gain = hn::Max(load(own + cell), zero()),
                      variance = all(variances[i]);
            cstore({ gain, variance / hn::MulAdd(variance, gain, all(1)) }, own + cell);
        }
    }

    /*!
     * Returns the variance of the interference from the doubtful rows before this one,
     * and renews covariances(). One pass also applies the pending change and drops the
     * oldest.
     */
    HWY_INLINE vec spread(int chunk, const float* own)
    {
        const int count = int(d_uncertain.size()), dropped = d_dropped;
        const vec pending = load(state(chunk));
        const float* old = covariances(chunk) + dropped * cell;
        float *fresh = scratch(chunk), *couplings = d_weights.data();
        for (int a = 0; a < count; a++) {
            const cvec coupling = cload(own + (1 + d_row - d_uncertain[a]) * cell);
            const cvec link = cload(old + a * cell), weighted = scale(link, pending);
            const float* from = matrix(chunk) + (triangle(a + dropped) + dropped) * cell;
            float* to = matrix(chunk) + triangle(a) * cell;
            cvec sum = czero();
            for (int b = 0; b < a; b++) {
                const cvec entry = add_conj_product(
                    cload(from + b * cell), weighted, cload(old + b * cell));
                cstore(entry, to + b * cell);
                sum = add_conj_product(sum, entry, cload(couplings + b * cell));
                // Kept conjugated until the end.
                cstore(add_product(cload(fresh + b * cell), entry, coupling),
                       fresh + b * cell);
            }
            const vec diagonal =
                hn::Max(hn::MulAdd(norm(link), pending, load(from + a * cell)), zero());
            store(diagonal, to + a * cell);
            cstore(add_scaled(conj(sum), coupling, diagonal), fresh + a * cell);
            cstore(coupling, couplings + a * cell);
        }
        vec doubt = zero();
        for (int a = 0; a < count; a++) {
            const cvec link = cload(fresh + a * cell),
                       coupling = cload(couplings + a * cell);
            doubt += hn::MulAdd(link.re, coupling.re, link.im * coupling.im);
            cstore(conj(link), covariances(chunk) + a * cell);
        }
        return hn::Max(doubt, zero());
    }

    int d_n;
    int d_chunks;
    int d_width = 0;
    int d_record = 0;
    int d_rows = 0;
    int d_row = 0;
    bool d_dropped = false;
    std::size_t d_state_floats = 0;
    std::vector<int>
        d_uncertain; //!< The rows in reach before d_row whose variance is not zero
    std::vector<term> d_terms;
    planar_rows d_spare;
    aligned_vector<float> d_records;
    aligned_vector<float> d_received;
    aligned_vector<float> d_weights;
    aligned_vector<float> d_states;
    aligned_vector<float> d_errors;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
