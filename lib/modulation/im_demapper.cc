// SPDX-License-Identifier: GPL-3.0-or-later
// The block-wise MAP demapper of index modulation, with one block in each SIMD lane.
#include "im.h"

#include "core/planar.h"
#include "core/simd.h"
#include "hmim.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modulation/im_demapper.cc"
#include <hwy/foreach_target.h>

#include "metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {
namespace {

//! An array of vectors.
class vectors
{
public:
    explicit vectors(std::size_t count = 0) { resize(count); }
    void resize(std::size_t count) { d_values.resize(count * lanes); }
    void clear() { std::fill(d_values.begin(), d_values.end(), 0.0f); }

    HWY_INLINE float* at(int i) { return d_values.data() + i * lanes; }
    HWY_INLINE vec operator[](int i) const { return load(d_values.data() + i * lanes); }
    HWY_INLINE void set(int i, vec x) { store(x, at(i)); }
    HWY_INLINE void add(int i, vec x) { set(i, (*this)[i] + x); }

    //! Takes the largest of the first `count` from each of them, and returns it.
    HWY_INLINE vec subtract_peak(int count)
    {
        vec peak = (*this)[0];
        for (int i = 1; i < count; i++)
            peak = hn::Max(peak, (*this)[i]);
        for (int i = 0; i < count; i++)
            set(i, (*this)[i] - peak);
        return peak;
    }

    //! After subtract_peak(), the index of the first that was largest.
    HWY_INLINE vec best(int count) const
    {
        vec index = zero();
        for (int i = count; i--;)
            index = hn::IfThenElse((*this)[i] == zero(), all(float(i)), index);
        return index;
    }

    //! ln Σ e^x over those of the first `count` whose index has `value` under `mask`.
    HWY_INLINE vec log_sum(int count, int mask = 0, int value = 0) const
    {
        vec peak = all(-3e38f), sum = zero();
        for (int i = 0; i < count; i = (i + mask + 1) & ~mask)
            peak = hn::Max(peak, (*this)[i | value]);
        for (int i = 0; i < count; i = (i + mask + 1) & ~mask)
            sum += exp_of_negative((*this)[i | value] - peak);
        return peak + log_of(sum);
    }

private:
    aligned_vector<float> d_values;
};

/*!
 * Given a pattern the symbols are independent, so a block costs O(Nb·Q + patterns·Kb).
 * A symbol's priors depend on its rank among the active ones, so with priors each place
 * has a cell for each rank. Metrics are log-likelihoods over that of an empty place.
 */
class im_demapper final : public soft_demapper
{
public:
    im_demapper(std::vector<sample> points, pattern_list patterns, int block_len, int n)
        : d_points(std::move(points)),
          d_patterns(std::move(patterns)),
          d_order(int(d_points.size())),
          d_count(int(d_patterns.size())),
          d_ranks(int(d_patterns[0].size())),
          d_symbol_bits(std::ilogb(d_order)),
          d_index_bits(std::ilogb(d_count)),
          d_block_bits(d_ranks * d_symbol_bits + d_index_bits),
          d_block_len(block_len),
          d_blocks(n / block_len),
          d_stride(padded_lanes(n)),
          d_observed(2 * block_len),
          d_bit_priors(d_block_bits),
          d_metrics(d_order),
          d_pattern_metrics(d_count),
          d_terms(d_count),
          d_results(std::max(3 * block_len, d_block_bits))
    {
        set_priors(nullptr);
    }

    void set_priors(const float* llrs) override
    {
        d_priors.resize(llrs ? d_blocks * d_block_bits : 0);
        for (float& prior : d_priors)
            prior = std::clamp(*llrs++, -largest_prior, largest_prior);
        // The symbol of rank r lies at one of the places from r on, so few cells are
        // needed.
        d_cells = d_priors.empty() ? d_block_len : d_ranks * (d_block_len - d_ranks + 1);
        d_own.resize(d_cells);
        d_active.resize(d_cells);
        d_cell_values.resize(d_cells * std::max(3, 2 * d_symbol_bits));
    }

    float posterior(const float* observed, float var, float* mean) override
    {
        vec variances = zero();
        for (int first = 0; first < d_blocks; first += lanes) {
            gather(observed, first);
            for (int c = 0; c < d_cells; c++)
                weigh_moments(c, var);
            weigh_patterns();
            weigh_activity();
            d_results.clear();
            for (int c = 0; c < d_cells; c++)
                for (int moment = 0; moment < 3; moment++)
                    d_results.add(moment * d_block_len + place_of(c),
                                  d_active[c] * d_cell_values[3 * c + moment]);
            for (int k = 0; k < d_block_len; k++) {
                const vec power = norm({ d_results[k], d_results[d_block_len + k] });
                const vec variance = d_results[2 * d_block_len + k] - power;
                variances += unpadded(hn::Max(variance, zero()), first, d_blocks);
            }
            scatter(0, d_block_len, first, mean);
            scatter(d_block_len, d_block_len, first, mean + d_stride);
        }
        return total(variances) / float(d_blocks * d_block_len);
    }

    void decide(const float* observed,
                float var,
                decision_rule rule,
                uint8_t* bits,
                float* llrs) override
    {
        for (int first = 0; first < d_blocks; first += lanes) {
            gather(observed, first);
            if (bits)
                write_bits(first, var, rule, bits);
            if (llrs)
                write_llrs(first, var, llrs);
        }
    }

    void
    probabilities(const float* observed, float var, float* symbols, float* modes) override
    {
        std::fill_n(symbols, d_blocks * d_block_len * d_order, 0.0f);
        for (int first = 0; first < d_blocks; first += lanes) {
            gather(observed, first);
            for (int c = 0; c < d_cells; c++)
                weigh_moments(c, var);
            weigh_patterns();
            weigh_activity();
            for (int lane = 0; lane < used_lanes(first); lane++)
                for (int p = 0; p < d_count; p++)
                    *modes++ = d_terms.at(p)[lane];
            for (int c = 0; c < d_cells; c++) {
                weigh_symbols(c, var);
                const vec sum = d_metrics.log_sum(d_order);
                for (int s = 0; s < d_order; s++) {
                    d_metrics.set(s, d_active[c] * exp_of_negative(d_metrics[s] - sum));
                    for (int lane = 0; lane < used_lanes(first); lane++)
                        symbols[((first + lane) * d_block_len + place_of(c)) * d_order +
                                s] += d_metrics.at(s)[lane];
                }
            }
        }
    }

private:
    int cell(int pattern, int rank) const
    {
        const int place = d_patterns[pattern][rank];
        return d_priors.empty() ? place : (place - rank) * d_ranks + rank;
    }
    int place_of(int cell) const
    {
        return d_priors.empty() ? cell : cell / d_ranks + cell % d_ranks;
    }
    int used_lanes(int first) const { return std::min(lanes, d_blocks - first); }

    //! Takes in the blocks from `first` on. Spare lanes keep what they had.
    void gather(const float* observed, int first)
    {
        for (int lane = 0; lane < used_lanes(first); lane++) {
            const float* block = observed + (first + lane) * d_block_len;
            for (int k = 0; k < d_block_len; k++) {
                d_observed.at(2 * k)[lane] = block[k];
                d_observed.at(2 * k + 1)[lane] = block[d_stride + k];
            }
            for (int bit = 0; !d_priors.empty() && bit < d_block_bits; bit++)
                d_bit_priors.at(bit)[lane] =
                    d_priors[(first + lane) * d_block_bits + bit];
        }
    }

    //! Writes `count` results for each block to a row.
    void scatter(int first_result, int count, int first, float* row)
    {
        for (int lane = 0; lane < used_lanes(first); lane++)
            for (int i = 0; i < count; i++)
                row[(first + lane) * count + i] = d_results.at(first_result + i)[lane];
    }

    //! The log-prior of a label whose bits start at `first_bit` in the block.
    HWY_INLINE vec prior(int label, int bits, int first_bit) const
    {
        vec sum = zero();
        for (int bit = 0; !d_priors.empty() && bit < bits; bit++)
            if (label >> (bits - 1 - bit) & 1)
                sum += d_bit_priors[first_bit + bit];
        return sum;
    }

    //! Leaves a cell's metrics less their peak in d_metrics, and returns the peak.
    HWY_INLINE vec weigh_symbols(int c, float var)
    {
        const float precision = 1 / var;
        const vec re = twice(d_observed.at(2 * place_of(c))),
                  im = twice(d_observed.at(2 * place_of(c) + 1));
        for (int s = 0; s < d_order; s++)
            d_metrics.set(s,
                          metric(re, d_points[s].real(), precision) +
                              metric(im, d_points[s].imag(), precision));
        for (int s = 0; !d_priors.empty() && s < d_order; s++)
            d_metrics.add(s, prior(s, d_symbol_bits, c % d_ranks * d_symbol_bits));
        return d_metrics.subtract_peak(d_order);
    }

    //! Sets a cell's own metric. Its values are the mean and power of its symbol if
    //! active.
    void weigh_moments(int c, float var)
    {
        const vec peak = weigh_symbols(c, var);
        vec sum = zero(), re = zero(), im = zero(), power = zero();
        for (int s = 0; s < d_order; s++) {
            const vec weight = exp_of_negative(d_metrics[s]);
            const cvec point(all(d_points[s].real()), all(d_points[s].imag()));
            sum += weight;
            re = hn::MulAdd(weight, point.re, re);
            im = hn::MulAdd(weight, point.im, im);
            power = hn::MulAdd(weight, norm(point), power);
        }
        const vec inverse = all(1) / sum;
        d_own.set(c, peak + log_of(sum));
        d_cell_values.set(3 * c, re * inverse);
        d_cell_values.set(3 * c + 1, im * inverse);
        d_cell_values.set(3 * c + 2, power * inverse);
    }

    void weigh_patterns()
    {
        for (int p = 0; p < d_count; p++) {
            vec sum = prior(p, d_index_bits, d_block_bits - d_index_bits);
            for (int rank = 0; rank < d_ranks; rank++)
                sum += d_own[cell(p, rank)];
            d_pattern_metrics.set(p, sum);
        }
        d_pattern_metrics.subtract_peak(d_count);
    }

    //! Sets d_active, and leaves each pattern's probability in d_terms.
    void weigh_activity()
    {
        vec sum = zero();
        for (int p = 0; p < d_count; p++) {
            d_terms.set(p, exp_of_negative(d_pattern_metrics[p]));
            sum += d_terms[p];
        }
        const vec inverse = all(1) / sum;
        d_active.clear();
        for (int p = 0; p < d_count; p++) {
            d_terms.set(p, d_terms[p] * inverse);
            for (int rank = 0; rank < d_ranks; rank++)
                d_active.add(cell(p, rank), d_terms[p]);
        }
    }

    //! A cell's value is here its best label.
    void write_bits(int first, float var, decision_rule rule, uint8_t* bits)
    {
        for (int c = 0; c < d_cells; c++) {
            const vec peak = weigh_symbols(c, var);
            d_own.set(
                c, rule == decision_rule::map ? peak + d_metrics.log_sum(d_order) : peak);
            d_cell_values.set(c, d_metrics.best(d_order));
        }
        weigh_patterns();
        d_results.set(0, d_pattern_metrics.best(d_count));
        bits += first * d_block_bits;
        for (int lane = 0; lane < used_lanes(first); lane++, bits += d_index_bits) {
            const int pattern = int(d_results.at(0)[lane]);
            for (int rank = 0; rank < d_ranks; rank++, bits += d_symbol_bits)
                write_label(int(d_cell_values.at(cell(pattern, rank))[lane]),
                            d_symbol_bits,
                            bits);
            write_label(pattern, d_index_bits, bits);
        }
    }

    //! A cell's values are here ln P(bit = 0) and ln P(bit = 1) of each bit, if active.
    void write_llrs(int first, float var, float* llrs)
    {
        for (int c = 0, at = 0; c < d_cells; c++) {
            const vec peak = weigh_symbols(c, var), sum = d_metrics.log_sum(d_order);
            d_own.set(c, peak + sum);
            for (int mask = d_order / 2; mask; mask /= 2)
                for (int value : { 0, mask })
                    d_cell_values.set(at++,
                                      d_metrics.log_sum(d_order, mask, value) - sum);
        }
        weigh_patterns();
        int at = 0;
        for (int rank = 0; rank < d_ranks; rank++)
            for (int bit = 0; bit < d_symbol_bits; bit++)
                d_results.set(at++,
                              over_patterns(rank, 2 * bit + 1) -
                                  over_patterns(rank, 2 * bit));
        for (int bit = d_index_bits; bit--;)
            d_results.set(at++, bit_llr(d_pattern_metrics.at(0), lanes, d_count, bit));
        for (int bit = 0; !d_priors.empty() && bit < d_block_bits; bit++)
            d_results.add(bit, hn::Neg(d_bit_priors[bit]));
        scatter(0, d_block_bits, first, llrs);
    }

    //! Sums one of the log-probabilities over the cells where a rank's symbol may lie.
    HWY_INLINE vec over_patterns(int rank, int value)
    {
        for (int p = 0; p < d_count; p++)
            d_terms.set(p,
                        d_pattern_metrics[p] +
                            d_cell_values[cell(p, rank) * 2 * d_symbol_bits + value]);
        return d_terms.log_sum(d_count);
    }

    std::vector<sample> d_points;
    pattern_list d_patterns;
    int d_order;
    int d_count; //!< Of patterns
    int d_ranks; //!< The active places of a block
    int d_symbol_bits;
    int d_index_bits;
    int d_block_bits;
    int d_block_len;
    int d_blocks;
    int d_stride;
    int d_cells = 0;
    std::vector<float> d_priors; //!< Of the row. Empty if there are none.

    vectors d_observed;        //!< [place][I or Q]
    vectors d_bit_priors;      //!< [bit]
    vectors d_metrics;         //!< [symbol], of one cell
    vectors d_own;             //!< [cell], the metric of its being active
    vectors d_active;          //!< [cell], the probability of that
    vectors d_cell_values;     //!< [cell][value]
    vectors d_pattern_metrics; //!< [pattern], less their peak
    vectors d_terms;           //!< [pattern]
    vectors d_results;
};

} // namespace

std::unique_ptr<soft_demapper> new_im_demapper(const std::vector<sample>& points,
                                               const pattern_list& patterns,
                                               int block_len,
                                               int n)
{
    return std::make_unique<im_demapper>(points, patterns, block_len, n);
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

std::unique_ptr<soft_demapper> make_im_demapper(const std::vector<sample>& points,
                                                const pattern_list& patterns,
                                                int block_len,
                                                int n)
{
    return ODDM_SIMD_SELECT(new_im_demapper)(points, patterns, block_len, n);
}

} // namespace gr::oddm::dsp
#endif
