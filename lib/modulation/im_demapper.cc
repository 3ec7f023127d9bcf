// SPDX-License-Identifier: GPL-3.0-or-later
#include "im.h"

#include "core/planar.h"
#include "enumeration.h"

namespace gr::oddm::dsp {

namespace {

/*!
 * Given a pattern the symbols are independent, so a block costs O(Nb·Q + patterns·Kb).
 * A symbol's priors depend on its rank among the active ones, so with priors each place
 * has a cell for each rank.
 */
class im_demapper final : public soft_demapper
{
public:
    im_demapper(std::vector<sample> points, pattern_list patterns, int block_len, int n)
        : d_points(std::move(points)),
          d_patterns(std::move(patterns)),
          d_order(int(d_points.size())),
          d_active_places(int(d_patterns[0].size())),
          d_symbol_bits(std::ilogb(d_order)),
          d_index_bits(std::ilogb(double(d_patterns.size()))),
          d_block_bits(d_active_places * d_symbol_bits + d_index_bits),
          d_block_len(block_len),
          d_n(n),
          d_stride(padded_lanes(n)),
          d_pattern_metrics(d_patterns.size())
    {
        set_priors(nullptr);
    }

    void set_priors(const float* llrs) override
    {
        d_priors.resize(llrs ? d_n / d_block_len * d_block_bits : 0);
        for (float& prior : d_priors)
            prior = std::clamp(*llrs++, -largest_prior, largest_prior);
        // The symbol of rank r lies at one of the places from r on, so few cells are
        // needed.
        d_cells = d_priors.empty()
                      ? d_block_len
                      : d_active_places * (d_block_len - d_active_places + 1);
        d_metrics.resize(d_cells * d_order);
        d_shares.resize(d_metrics.size());
        d_own.resize(d_cells);
        d_active.resize(d_cells);
    }

    float posterior(const float* observed, float var, float* mean) override
    {
        double variance = 0;
        std::vector<std::complex<double>> first(d_block_len);
        for (int lane = 0; lane < d_n; lane += d_block_len) {
            weigh(observed, lane, var, decision_rule::map);
            std::fill(first.begin(), first.end(), 0);
            for (int c = 0; c < d_cells; c++)
                for (int s = 0; s < d_order; s++) {
                    const double p = d_active[c] * d_shares[c * d_order + s];
                    first[place_of(c)] += p * std::complex<double>(d_points[s]);
                    variance += p * std::norm(d_points[s]);
                }
            for (int k = 0; k < d_block_len; k++) {
                mean[lane + k] = float(first[k].real());
                mean[d_stride + lane + k] = float(first[k].imag());
                variance -= std::norm(first[k]);
            }
        }
        return float(std::max(0.0, variance) / d_n);
    }

    void decide(const float* observed,
                float var,
                decision_rule rule,
                uint8_t* bits,
                float* llrs) override
    {
        const int before_index = d_block_bits - d_index_bits;
        for (int lane = 0, at = 0; lane < d_n; lane += d_block_len, at += d_block_bits) {
            weigh(observed, lane, var, rule);
            if (bits) {
                const int pattern =
                    best_label(d_pattern_metrics.data(), int(d_patterns.size()));
                for (int rank = 0; rank < d_active_places; rank++)
                    write_label(
                        best_label(&d_metrics[cell(pattern, rank) * d_order], d_order),
                        d_symbol_bits,
                        bits + at + rank * d_symbol_bits);
                write_label(pattern, d_index_bits, bits + at + before_index);
            }
            if (!llrs)
                continue;
            if (rule != decision_rule::map)
                weigh(observed, lane, var, decision_rule::map);
            for (int rank = 0; rank < d_active_places; rank++)
                label_llrs(symbol_metrics(rank).data(),
                           d_symbol_bits,
                           llrs + at + rank * d_symbol_bits);
            label_llrs(d_pattern_metrics.data(), d_index_bits, llrs + at + before_index);
        }
        for (std::size_t i = 0; llrs && i < d_priors.size(); i++)
            llrs[i] -= d_priors[i];
    }

    void
    probabilities(const float* observed, float var, float* symbols, float* modes) override
    {
        std::fill_n(symbols, d_n * d_order, 0.0f);
        for (int lane = 0; lane < d_n; lane += d_block_len) {
            weigh(observed, lane, var, decision_rule::map);
            for (int c = 0; c < d_cells; c++)
                for (int s = 0; s < d_order; s++)
                    symbols[(lane + place_of(c)) * d_order + s] +=
                        float(d_active[c] * d_shares[c * d_order + s]);
            for (double metric : d_pattern_metrics)
                *modes++ = float(std::exp(metric));
        }
    }

private:
    int cell(int pattern, int rank) const
    {
        const int place = d_patterns[pattern][rank];
        return d_priors.empty() ? place : (place - rank) * d_active_places + rank;
    }
    int place_of(int cell) const
    {
        return d_priors.empty() ? cell : cell / d_active_places + cell % d_active_places;
    }

    //! The log-prior of a label whose bits start at `first` in the row.
    double prior(int label, int bits, int first) const
    {
        double sum = 0;
        for (int bit = 0; !d_priors.empty() && bit < bits; bit++)
            sum += (label >> (bits - 1 - bit) & 1) * d_priors[first + bit];
        return sum;
    }

    //! Weighs the block at `lane`. Metrics are log-likelihoods over that of an empty
    //! place.
    void weigh(const float* observed, int lane, float var, decision_rule rule)
    {
        const int first_bit = lane / d_block_len * d_block_bits;
        for (int c = 0; c < d_cells; c++) {
            double* metrics = &d_metrics[c * d_order];
            float* shares = &d_shares[c * d_order];
            const double re = observed[lane + place_of(c)],
                         im = observed[d_stride + lane + place_of(c)],
                         precision = 1.0 / var;
            for (int s = 0; s < d_order; s++) {
                const double i = d_points[s].real(), q = d_points[s].imag();
                metrics[s] = ((2 * re - i) * i + (2 * im - q) * q) * precision;
            }
            for (int s = 0; !d_priors.empty() && s < d_order; s++)
                metrics[s] += prior(
                    s, d_symbol_bits, first_bit + c % d_active_places * d_symbol_bits);
            const double peak = *std::max_element(metrics, metrics + d_order);
            float sum = 0;
            for (int s = 0; s < d_order; s++)
                sum += shares[s] =
                    metrics[s] < peak - 30 ? 0 : std::exp(float(metrics[s] - peak));
            for (int s = 0; s < d_order; s++)
                shares[s] /= sum;
            d_own[c] = rule == decision_rule::map ? peak + std::log(sum) : peak;
        }
        double all = log_zero;
        for (int p = 0; p < int(d_patterns.size()); p++) {
            d_pattern_metrics[p] =
                prior(p, d_index_bits, first_bit + d_block_bits - d_index_bits);
            for (int rank = 0; rank < d_active_places; rank++)
                d_pattern_metrics[p] += d_own[cell(p, rank)];
            all = log_add(all, d_pattern_metrics[p]);
        }
        std::fill(d_active.begin(), d_active.end(), 0);
        for (int p = 0; p < int(d_patterns.size()); p++) {
            const double probability = std::exp(d_pattern_metrics[p] -= all);
            for (int rank = 0; rank < d_active_places; rank++)
                d_active[cell(p, rank)] += probability;
        }
    }

    //! ln P(label) of the symbol that is number `rank` among the active ones.
    std::vector<double> symbol_metrics(int rank) const
    {
        std::vector<double> metrics(d_order, log_zero);
        for (int p = 0; p < int(d_patterns.size()); p++) {
            const int c = cell(p, rank);
            for (int s = 0; s < d_order; s++)
                metrics[s] =
                    log_add(metrics[s],
                            d_pattern_metrics[p] - d_own[c] + d_metrics[c * d_order + s]);
        }
        return metrics;
    }

    std::vector<sample> d_points;
    pattern_list d_patterns;
    int d_order;
    int d_active_places;
    int d_symbol_bits;
    int d_index_bits;
    int d_block_bits;
    int d_block_len;
    int d_n;
    int d_stride;
    int d_cells = 0;
    std::vector<float> d_priors;           //!< Empty if there are none
    std::vector<double> d_metrics;         //!< [cell][symbol]
    std::vector<float> d_shares;           //!< P(symbol | active), likewise
    std::vector<double> d_own;             //!< Of a cell being active
    std::vector<double> d_active;          //!< P(active)
    std::vector<double> d_pattern_metrics; //!< ln P(pattern)
};

} // namespace

std::unique_ptr<soft_demapper> make_im_demapper(const std::vector<sample>& points,
                                                const pattern_list& patterns,
                                                int block_len,
                                                int n)
{
    return std::make_unique<im_demapper>(points, patterns, block_len, n);
}

} // namespace gr::oddm::dsp
