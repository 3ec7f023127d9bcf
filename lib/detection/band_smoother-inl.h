// SPDX-License-Identifier: GPL-3.0-or-later
// The MMSE filter with a window of any width, at O(L²) a symbol. Included once for each
// SIMD target. band_smoother.md derives it, with the symbols used here.
#if defined(ODDM_BAND_SMOOTHER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_BAND_SMOOTHER_INL_H
#undef ODDM_BAND_SMOOTHER_INL_H
#else
#define ODDM_BAND_SMOOTHER_INL_H
#endif

#include "gram_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

/*!
 * Gives each sent row of a window, in turn, what all received rows say of it, given the
 * newest beliefs about the rows before it and the old ones about those after.
 *
 * The unknowns are the errors of the means, and all is scaled to unit noise. start()
 * eliminates the rows from last to first in GᴴG + V⁻¹. That leaves a recursion from each
 * row to the next, which observe() and advance() follow with a Kalman filter. A row of
 * variance zero costs O(L) in both.
 */
class band_smoother
{
public:
    explicit band_smoother(int n) : d_n(n), d_chunks((n + lanes - 1) / lanes), d_gram(n)
    {
    }

    //! variances[i] belongs to row window.first + i.
    void start(const soft_frame& f,
               const residual_rows& residual,
               const row_window& window,
               const float* variances)
    {
        d_width = f.delays().back() - f.delays().front();
        d_record = (d_width + 1 + together) * cell;
        d_rows = window.last - window.first;
        fit(d_records, std::size_t(d_chunks) * d_rows * d_record);
        d_gram.start(f, window, d_width + together);
        d_terms.resize(d_width + 1);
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
     * What the rest says of the next row's error e, as exp(-λ·|e|² + 2·Re(e*·η)).
     * `precision` takes λ as a row of floats, and `linear` takes η as a planar row.
     */
    void observe(float* precision, float* linear)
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

            const vec gamma = load(own + cell), p = load(own + cell + lanes);
            vec zeta = zero(), kappa = all(1);
            if (!d_uncertain.empty()) {
                zeta = interference_variance(chunk, own);
                kappa = all(1) / hn::MulAdd(zeta, p, all(1));
            }
            store(hn::Max(hn::NegMulAdd(kappa, zeta, gamma),
                          hn::MulAdd(gamma, all(1e-5f), all(1e-20f))),
                  precision + chunk * lanes);
            cstore(scale(innovation, kappa), linear + chunk * lanes, padded_lanes(d_n));
            store(kappa, state(chunk) + lanes);
        }
    }

    /*!
     * Moves on, given the row's new belief: its mean has moved by `change`, which may be
     * null, and its variance is now `variance`. The other arguments are observe()'s
     * results.
     */
    void advance(const float* precision,
                 const float* linear,
                 const float* change,
                 float variance)
    {
        const int count = int(d_uncertain.size()), stride = padded_lanes(d_n);
        for (int chunk = 0; chunk < d_chunks; chunk++) {
            const int lane = chunk * lanes;
            const vec lambda = load(precision + lane), kappa = load(state(chunk) + lanes);
            const vec p = load(record(chunk, d_row) + cell + lanes);
            const cvec eta = cload(linear + lane, stride);
            const cvec moved = change ? cload(change + lane, stride) : czero();
            const vec omega = all(variance) / hn::MulAdd(all(variance), lambda, all(1));
            const cvec mean = add_scaled(moved, sub(eta, scale(moved, lambda)), omega);
            cstore(mean, error(chunk, d_row));

            const cvec delta = sub(scale(mean, kappa), scale(eta, p));
            float* covariance = covariances(chunk);
            float* fresh = matrix(chunk) + triangle(count) * cell;
            for (int a = 0; a < count; a++) {
                const cvec c = cload(covariance + a * cell);
                float* earlier = error(chunk, d_uncertain[a]);
                cstore(sub_product(cload(earlier), c, delta), earlier);
                if (variance > 0)
                    cstore(scale(conj(c), hn::Neg(kappa * omega)), fresh + a * cell);
            }
            cstore({ omega, zero() }, fresh + count * cell);
            cstore(czero(), covariance + count * cell);
            store(kappa * hn::MulSub(kappa, omega, p), state(chunk));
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
        int offset;
    };

    static constexpr int triangle(int rows) { return rows * (rows + 1) / 2; }
    static void fit(aligned_vector<float>& values, std::size_t size)
    {
        values.resize(std::max(values.size(), size));
    }

    //! A sent row after elimination: b, then (γ, p), then its couplings u to the rows 1,
    //! 2, ... before it.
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
    //! Of each uncertain row's error with the interference on the present row.
    float* covariances(int chunk) { return state(chunk) + state_cells * cell; }
    float* scratch(int chunk) { return covariances(chunk) + (d_width + 1) * cell; }
    //! The covariance of the uncertain rows' errors, as a packed lower triangle.
    float* matrix(int chunk) { return scratch(chunk) + (d_width + 1) * cell; }

    void eliminate(const soft_frame& f,
                   const residual_rows& residual,
                   const row_window& window,
                   const float* variances,
                   int chunk)
    {
        const int width = d_width;
        term* const terms = d_terms.data();
        float* const weights = d_weights.data();
        const float* const gram = d_gram.entries();
        for (int i = d_rows; i--;) {
            const cvec matched =
                d_gram.take(f, residual, window.first + i, chunk * lanes);
            float* own = record(chunk, i);
            int count = 0;
            cvec explained = czero();
            for (int offset = 1; offset <= std::min(width, d_rows - 1 - i); offset++)
                if (variances[i + offset] > 0) {
                    const float* later = own + offset * d_record;
                    const cvec weight = scale(cload(later + (1 + offset) * cell),
                                              hn::Neg(load(later + cell + lanes)));
                    explained = add_conj_product(explained, cload(later), weight);
                    cstore(weight, weights + count * cell);
                    terms[count++] = { later, offset };
                }
            cstore(add(matched, explained), own);
            for (int back = 0; back <= width; back += together) {
                while (count > 0 && terms[count - 1].offset + back > width)
                    count--;
                cvec sums[together];
                for (int j = 0; j < together; j++)
                    sums[j] = cload(gram + (back + j) * cell);
                for (int t = count; t--;) {
                    const cvec weight = cload(weights + t * cell);
                    const float* from =
                        terms[t].record + (1 + terms[t].offset + back) * cell;
                    for (int j = 0; j < together; j++)
                        sums[j] =
                            add_conj_product(sums[j], cload(from + j * cell), weight);
                }
                for (int j = 0; j < together; j++)
                    cstore(sums[j], own + (1 + back + j) * cell);
            }
            for (int j = 1; j < together; j++)
                cstore(czero(), own + (1 + width + j) * cell);
            const vec gamma = hn::Max(load(own + cell), zero()),
                      variance = all(variances[i]);
            cstore({ gamma, variance / hn::MulAdd(variance, gamma, all(1)) }, own + cell);
        }
    }

    /*!
     * Returns ζ, the variance of the interference from the uncertain rows before this
     * one, and renews covariances(). One pass also applies the pending change and drops
     * the oldest.
     */
    HWY_INLINE vec interference_variance(int chunk, const float* own)
    {
        const int count = int(d_uncertain.size()), dropped = d_dropped;
        const vec pending = load(state(chunk));
        const float* old = covariances(chunk) + dropped * cell;
        float *fresh = scratch(chunk), *couplings = d_weights.data();
        for (int a = 0; a < count; a++) {
            const cvec coupling = cload(own + (1 + d_row - d_uncertain[a]) * cell);
            const cvec c = cload(old + a * cell), weighted = scale(c, pending);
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
                hn::Max(hn::MulAdd(norm(c), pending, load(from + a * cell)), zero());
            store(diagonal, to + a * cell);
            cstore(add_scaled(conj(sum), coupling, diagonal), fresh + a * cell);
            cstore(coupling, couplings + a * cell);
        }
        vec zeta = zero();
        for (int a = 0; a < count; a++) {
            const cvec c = cload(fresh + a * cell),
                       coupling = cload(couplings + a * cell);
            zeta += hn::MulAdd(c.re, coupling.re, c.im * coupling.im);
            cstore(conj(c), covariances(chunk) + a * cell);
        }
        return hn::Max(zeta, zero());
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
    gram_rows d_gram;
    aligned_vector<float> d_records;
    aligned_vector<float> d_weights;
    aligned_vector<float> d_states;
    aligned_vector<float> d_errors;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
