// SPDX-License-Identifier: GPL-3.0-or-later
// Conventional index modulation, the paper's baseline, and its block-wise demapper.
#include "core/checks.h"
#include "core/planar.h"
#include "enumeration.h"

#include <numeric>

namespace gr::oddm {

namespace {

using dsp::log_add;
using dsp::log_zero;

//! The active places of each pattern, in rising order.
using pattern_list = std::vector<std::vector<int>>;

pattern_list first_patterns(int block_len, int active)
{
    pattern_list patterns;
    std::vector<int> places(active);
    std::iota(places.begin(), places.end(), 0);
    for (int moved = 0; moved >= 0;) {
        patterns.push_back(places);
        if (patterns.size() == 2 << dsp::max_index_bits)
            dsp::refuse("active=",
                        active,
                        " of block_len=",
                        block_len,
                        " gives more than ",
                        dsp::max_index_bits,
                        " index bits; use a shorter block");
        for (moved = active - 1;
             moved >= 0 && places[moved] == block_len - active + moved;)
            moved--;
        if (moved >= 0)
            std::iota(places.begin() + moved, places.end(), places[moved] + 1);
    }
    patterns.resize(std::size_t(1) << std::ilogb(double(patterns.size())));
    return patterns;
}

//! Given a pattern the symbols are independent, so a block costs O(Nb·Q + patterns·Kb).
class im_demapper final : public dsp::soft_demapper
{
public:
    im_demapper(std::vector<sample> points, pattern_list patterns, int block_len, int n)
        : d_points(std::move(points)),
          d_patterns(std::move(patterns)),
          d_order(int(d_points.size())),
          d_block_len(block_len),
          d_n(n),
          d_stride(dsp::padded_lanes(n)),
          d_metrics(block_len * d_order),
          d_shares(d_metrics.size()),
          d_own(block_len),
          d_active(block_len),
          d_pattern_metrics(d_patterns.size())
    {
    }

    float posterior(const float* observed, float var, float* mean) override
    {
        double variance = 0;
        for (int lane = 0; lane < d_n; lane += d_block_len) {
            weigh(observed + lane, var, dsp::decision_rule::map);
            for (int k = 0; k < d_block_len; k++) {
                std::complex<double> first;
                double second = 0;
                for (int s = 0; s < d_order; s++) {
                    const double p = d_active[k] * d_shares[k * d_order + s];
                    first += p * std::complex<double>(d_points[s]);
                    second += p * std::norm(d_points[s]);
                }
                mean[lane + k] = float(first.real());
                mean[d_stride + lane + k] = float(first.imag());
                variance += std::max(0.0, second - std::norm(first));
            }
        }
        return float(variance / d_n);
    }

    void decide(const float* observed,
                float var,
                dsp::decision_rule rule,
                uint8_t* bits,
                float* llrs) override
    {
        const int symbol_bits = std::ilogb(d_order),
                  index_bits = std::ilogb(double(d_patterns.size()));
        for (int lane = 0; lane < d_n; lane += d_block_len) {
            weigh(observed + lane, var, rule);
            const int pattern =
                dsp::best_label(d_pattern_metrics.data(), int(d_patterns.size()));
            for (int place : d_patterns[pattern]) {
                dsp::write_label(dsp::best_label(&d_metrics[place * d_order], d_order),
                                 symbol_bits,
                                 bits);
                bits += symbol_bits;
            }
            dsp::write_label(pattern, index_bits, bits);
            bits += index_bits;
            if (!llrs)
                continue;
            if (rule != dsp::decision_rule::map)
                weigh(observed + lane, var, dsp::decision_rule::map);
            for (std::size_t rank = 0; rank < d_patterns[0].size();
                 rank++, llrs += symbol_bits)
                dsp::label_llrs(symbol_metrics(rank).data(), symbol_bits, llrs);
            dsp::label_llrs(d_pattern_metrics.data(), index_bits, llrs);
            llrs += index_bits;
        }
    }

    void
    probabilities(const float* observed, float var, float* symbols, float* modes) override
    {
        for (int lane = 0; lane < d_n; lane += d_block_len) {
            weigh(observed + lane, var, dsp::decision_rule::map);
            for (int i = 0; i < d_block_len * d_order; i++)
                *symbols++ = float(d_active[i / d_order] * d_shares[i]);
            for (double metric : d_pattern_metrics)
                *modes++ = float(std::exp(metric));
        }
    }

private:
    //! All metrics are log-likelihoods over that of an empty place.
    void weigh(const float* observed, float var, dsp::decision_rule rule)
    {
        for (int k = 0; k < d_block_len; k++) {
            double* metrics = &d_metrics[k * d_order];
            float* shares = &d_shares[k * d_order];
            const double re = observed[k], im = observed[d_stride + k],
                         precision = 1.0 / var;
            for (int s = 0; s < d_order; s++) {
                const double i = d_points[s].real(), q = d_points[s].imag();
                metrics[s] = ((2 * re - i) * i + (2 * im - q) * q) * precision;
            }
            const double peak = *std::max_element(metrics, metrics + d_order);
            float sum = 0;
            for (int s = 0; s < d_order; s++)
                sum += shares[s] =
                    metrics[s] < peak - 30 ? 0 : std::exp(float(metrics[s] - peak));
            for (int s = 0; s < d_order; s++)
                shares[s] /= sum;
            d_own[k] = rule == dsp::decision_rule::map ? peak + std::log(sum) : peak;
        }
        double all = log_zero;
        for (std::size_t p = 0; p < d_patterns.size(); p++) {
            d_pattern_metrics[p] = 0;
            for (int place : d_patterns[p])
                d_pattern_metrics[p] += d_own[place];
            all = log_add(all, d_pattern_metrics[p]);
        }
        std::fill(d_active.begin(), d_active.end(), 0);
        for (std::size_t p = 0; p < d_patterns.size(); p++) {
            const double probability = std::exp(d_pattern_metrics[p] -= all);
            for (int place : d_patterns[p])
                d_active[place] += probability;
        }
    }

    //! ln P(label) of the symbol that is number `rank` among the active ones.
    std::vector<double> symbol_metrics(std::size_t rank) const
    {
        std::vector<double> metrics(d_order, log_zero);
        for (std::size_t p = 0; p < d_patterns.size(); p++) {
            const int place = d_patterns[p][rank];
            for (int s = 0; s < d_order; s++)
                metrics[s] = log_add(metrics[s],
                                     d_pattern_metrics[p] - d_own[place] +
                                         d_metrics[place * d_order + s]);
        }
        return metrics;
    }

    std::vector<sample> d_points;
    pattern_list d_patterns;
    int d_order;
    int d_block_len;
    int d_n;
    int d_stride;
    std::vector<double> d_metrics;         //!< [place][symbol]
    std::vector<float> d_shares;           //!< P(symbol | active), likewise
    std::vector<double> d_own;             //!< Of a place being active
    std::vector<double> d_active;          //!< P(active)
    std::vector<double> d_pattern_metrics; //!< ln P(pattern)
};

class im_scheme final : public scheme
{
public:
    im_scheme(int order, int block_len, int active)
        : d_patterns(first_patterns(block_len, active)), d_symbol_bits(std::ilogb(order))
    {
        d_parameters = { true, order, active, block_len, 1 };
        d_modes = int(d_patterns.size());
        d_bits_per_block = active * d_symbol_bits + std::ilogb(d_modes);
        d_points = qam(order)->points();
        for (sample& point : d_points)
            point *= std::sqrt(float(block_len) / active);
    }

    std::unique_ptr<dsp::soft_demapper> make_demapper(int n) const override
    {
        return std::make_unique<im_demapper>(d_points, d_patterns, block_len(), n);
    }

private:
    void map_block(const uint8_t* bits, sample* symbols) const override
    {
        const int before_index = d_parameters.q2 * d_symbol_bits;
        std::fill_n(symbols, block_len(), sample());
        for (int place : d_patterns[dsp::read_label(bits + before_index,
                                                    d_bits_per_block - before_index)]) {
            symbols[place] = d_points[dsp::read_label(bits, d_symbol_bits)];
            bits += d_symbol_bits;
        }
    }

    pattern_list d_patterns;
    int d_symbol_bits;
};

} // namespace

scheme::sptr scheme::im(int order, int block_len, int active)
{
    dsp::exact_log2("order", order);
    dsp::in_range("order", order, 2, 1 << 12);
    dsp::in_range("block_len", block_len, 1, 256);
    dsp::in_range("active", active, 1, block_len);
    return std::make_shared<im_scheme>(order, block_len, active);
}

} // namespace gr::oddm
