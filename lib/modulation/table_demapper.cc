// SPDX-License-Identifier: GPL-3.0-or-later
// Soft demapping by enumeration, with SIMD lanes running along the labels.
#include "block_table.h"

#include "core/simd.h"
#include "hmim.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modulation/table_demapper.cc"
#include <hwy/foreach_target.h>

#include "core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {
namespace {

class table_demapper final : public soft_demapper
{
public:
    table_demapper(std::shared_ptr<const block_table> table, int n)
        : d_table(std::move(table)),
          d_n(n),
          d_stride(padded_lanes(n)),
          d_len(d_table->block_len),
          d_bits(d_table->bits),
          d_labels(d_table->labels()),
          d_symbols(d_labels, d_len),
          d_energies(d_symbols.stride()),
          d_log_priors(d_symbols.stride(), -1e38f),
          d_metrics(d_symbols.stride()),
          d_weights(d_symbols.stride())
    {
        for (int k = 0; k < d_len; k++) {
            d_symbols.load(k, &d_table->blocks[k], d_len);
            for (int label = 0; label < d_labels; label++)
                d_energies[label] += std::norm(d_symbols.get(k, label));
        }
        std::fill_n(d_log_priors.begin(), d_labels, 0.0f);
    }

    void set_priors(const float* llrs) override
    {
        if (!llrs && !d_priors.empty())
            std::fill_n(d_log_priors.begin(), d_labels, 0.0f);
        d_priors.resize(llrs ? d_n / d_len * d_bits : 0);
        for (float& prior : d_priors)
            prior = std::clamp(*llrs++, -largest_prior, largest_prior);
    }

    float posterior(const float* observed, float var, float* mean) override
    {
        const int apart = d_symbols.stride();
        float variance = 0;
        for (int first = 0; first < d_n; first += d_len) {
            const float share = 1 / weigh(observed, first, var);
            vec spread = zero();
            for (int k = 0; k < d_len; k++) {
                cvec sum = czero();
                for (int i = 0; i < d_labels; i += lanes)
                    sum = add_scaled(
                        sum, cload(d_symbols[k] + i, apart), load(&d_weights[i]));
                const cvec centre{ all(mean[first + k] = total(sum.re) * share),
                                   all(mean[d_stride + first + k] =
                                           total(sum.im) * share) };
                for (int i = 0; i < d_labels; i += lanes)
                    spread = hn::MulAdd(norm(sub(cload(d_symbols[k] + i, apart), centre)),
                                        load(&d_weights[i]),
                                        spread);
            }
            variance += total(spread) * share;
        }
        return variance / d_n;
    }

    //! With a mode for each label, the two rules agree.
    void decide(const float* observed,
                float var,
                decision_rule,
                uint8_t* bits,
                float* llrs) override
    {
        for (int first = 0, at = 0; first < d_n; first += d_len, at += d_bits) {
            weigh(observed, first, var);
            if (bits) {
                const auto best =
                    std::max_element(&d_metrics[0], &d_metrics[0] + d_labels);
                write_label(int(best - &d_metrics[0]), d_bits, bits + at);
            }
            // Each step sums out the most significant bit that is left.
            for (int bit = 0, half = d_labels / 2; llrs && half; bit++, half /= 2) {
                double sums[2] = { 0, 0 };
                for (int i = 0; i < half; i++) {
                    sums[0] += d_weights[i];
                    sums[1] += d_weights[half + i];
                    d_weights[i] += d_weights[half + i];
                }
                llrs[at + bit] = log_sum(sums[1], half, half) -
                                 log_sum(sums[0], half, 0) -
                                 (d_priors.empty() ? 0 : d_priors[at + bit]);
            }
        }
    }

    void
    probabilities(const float* observed, float var, float* symbols, float* modes) override
    {
        const std::size_t points = d_table->points.size();
        std::fill_n(symbols, d_n * points, 0.0f);
        for (int first = 0; first < d_n; first += d_len) {
            const float share = 1 / weigh(observed, first, var);
            for (int label = 0; label < d_labels; label++, modes++) {
                *modes = d_weights[label] * share;
                for (int k = 0; k < d_len; k++)
                    symbols[(first + k) * points +
                            d_table->point_of[label * d_len + k]] += *modes;
            }
        }
    }

private:
    //! Gives each label of a block its log-probability and its probability, both over the
    //! best label's. Returns the sum of the latter.
    float weigh(const float* observed, int first, float var)
    {
        constexpr float largest = 1e6f; // or a metric could overflow
        const float* priors =
            d_priors.empty() ? nullptr : &d_priors[first / d_len * d_bits];
        for (int bit = d_bits - 1, known = 1; priors && bit >= 0; bit--, known *= 2)
            for (int i = 0; i < known; i++)
                d_log_priors[known + i] = d_log_priors[i] + priors[bit];

        for (int i = 0; i < d_labels; i += lanes)
            store(hn::Neg(load(&d_energies[i])), &d_metrics[i]);
        for (int k = 0; k < d_len; k++) {
            const vec re = all(2 * std::clamp(observed[first + k], -largest, largest));
            const vec im =
                all(2 * std::clamp(observed[d_stride + first + k], -largest, largest));
            for (int i = 0; i < d_labels; i += lanes) {
                const cvec x = cload(d_symbols[k] + i, d_symbols.stride());
                store(hn::MulAdd(re, x.re, hn::MulAdd(im, x.im, load(&d_metrics[i]))),
                      &d_metrics[i]);
            }
        }
        vec peak = all(-3e38f), sum = zero();
        for (int i = 0; i < d_labels; i += lanes) {
            const vec metric =
                hn::MulAdd(load(&d_metrics[i]), all(1 / var), load(&d_log_priors[i]));
            store(metric, &d_metrics[i]);
            peak = hn::Max(peak, metric);
        }
        peak = hn::MaxOfLanes(floats(), peak);
        for (int i = 0; i < d_labels; i += lanes) {
            const vec metric = load(&d_metrics[i]) - peak;
            const vec weight = unpadded(exp_of_negative(metric), i, d_labels);
            store(metric, &d_metrics[i]);
            store(weight, &d_weights[i]);
            sum += weight;
        }
        return total(sum);
    }

    //! ln `sum`, the weight of the labels with (label & mask) == side. Weights stop at
    //! e^-30, so a small sum is taken again from the metrics.
    float log_sum(double sum, int mask, int side) const
    {
        if (sum > 1e-9 * d_labels)
            return float(std::log(sum));
        float peak = -3e38f, again = 0;
        for (int run = side; run < d_labels; run += 2 * mask)
            for (int i = run; i < run + mask; i++)
                peak = std::max(peak, d_metrics[i]);
        for (int run = side; run < d_labels; run += 2 * mask)
            for (int i = run; i < run + mask; i++)
                if (d_metrics[i] >= peak - 20)
                    again += std::exp(d_metrics[i] - peak);
        return peak + std::log(again);
    }

    std::shared_ptr<const block_table> d_table;
    int d_n;
    int d_stride;
    int d_len;
    int d_bits;
    int d_labels;
    std::vector<float> d_priors; //!< Empty if there are none
    planar_rows d_symbols;       //!< A row for each place, and a lane for each label
    aligned_vector<float> d_energies;
    aligned_vector<float> d_log_priors; //!< The padding's stand for ln 0
    aligned_vector<float> d_metrics;
    aligned_vector<float> d_weights;
};

} // namespace

std::unique_ptr<soft_demapper>
new_table_demapper(std::shared_ptr<const block_table> table, int n)
{
    return std::make_unique<table_demapper>(std::move(table), n);
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

std::unique_ptr<soft_demapper>
make_table_demapper(std::shared_ptr<const block_table> table, int n)
{
    return ODDM_SIMD_SELECT(new_table_demapper)(std::move(table), n);
}

} // namespace gr::oddm::dsp
#endif
