// SPDX-License-Identifier: GPL-3.0-or-later
// The MAP estimate along I or Q. Included once for each SIMD target.
#if defined(ODDM_HMIM_AXIS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_HMIM_AXIS_INL_H
#undef ODDM_HMIM_AXIS_INL_H
#else
#define ODDM_HMIM_AXIS_INL_H
#endif

#include "metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

//! One axis of one row. Its arrays are [mode][lane] unless said otherwise.
class axis_demapper
{
public:
    axis_demapper(const hmim_axis& axis, int block_len, int n)
        : d_axis(axis),
          d_symbols(axis.symbols()),
          d_modes(axis.modes()),
          d_block_len(block_len),
          d_n(n),
          d_stride(padded_lanes(n)),
          d_own(d_modes * d_stride),
          d_block(d_own.size()),
          d_mean(d_own.size()),
          d_square(d_own.size()),
          d_metrics(axis.levels.size() * lanes),
          d_labels(2 * d_stride),
          d_llrs((axis.symbol_bits + axis.mode_bits) * d_stride),
          d_bit_priors(d_llrs.size()),
          d_label_priors((d_symbols + d_modes) * d_stride)
    {
    }

    //! Takes the priors of a row, given where a block's first symbol and mode bits lie.
    void set_priors(const float* symbols,
                    const float* modes,
                    int bits_per_symbol,
                    int bits_per_block)
    {
        float* plane = d_bit_priors.data();
        for (int bit = 0; bit < d_axis.symbol_bits; bit++, plane += d_stride)
            for_each_symbol(bits_per_symbol, bits_per_block, [&](int lane, int at) {
                plane[lane] = symbols[at + bit];
            });
        for (int bit = 0; bit < d_axis.mode_bits; bit++, plane += d_stride)
            for_each_symbol(0, bits_per_block, [&](int lane, int at) {
                plane[lane] = modes[at + bit];
            });
        for (std::size_t i = 0; i < d_bit_priors.size(); i += lanes)
            store(hn::Min(hn::Max(load(&d_bit_priors[i]), all(-largest_prior)),
                          all(largest_prior)),
                  &d_bit_priors[i]);
        sum_priors(0, d_axis.symbol_bits, 0);
        sum_priors(d_axis.symbol_bits, d_axis.mode_bits, d_symbols);
        d_has_priors = true;
    }
    void clear_priors() { d_has_priors = false; }

    //! Writes the posterior means, and returns the sum of the posterior variances.
    float posterior(const float* x, float var, float* mean)
    {
        weigh_modes(x, var, decision_rule::map);
        vec variances = zero();
        for (int lane = 0; lane < d_n; lane += lanes) {
            vec first = load(&d_mean[lane]), second = load(&d_square[lane]);
            if (d_modes > 1) {
                const vec peak = best_block_metric(lane);
                vec sum = first = second = zero();
                for (int at = lane; at < d_modes * d_stride; at += d_stride) {
                    const vec weight = exp_of_negative(load(&d_block[at]) - peak);
                    sum += weight;
                    first = hn::MulAdd(weight, load(&d_mean[at]), first);
                    second = hn::MulAdd(weight, load(&d_square[at]), second);
                }
                const vec inverse = all(1) / sum;
                first *= inverse;
                second *= inverse;
            }
            store(unpadded(first, lane, d_n), mean + lane);
            variances +=
                unpadded(hn::Max(hn::NegMulAdd(first, first, second), zero()), lane, d_n);
        }
        return total(variances);
    }

    //! Afterwards write_symbol() and write_mode() give the results.
    void
    decide(const float* x, float var, decision_rule rule, bool with_bits, bool with_llrs)
    {
        if (d_modes > 1)
            weigh_modes(x, var, rule);
        for (int lane = 0; with_bits && lane < d_n; lane += lanes)
            choose_labels(load(x + lane), var, lane);
        if (!with_llrs || d_llrs.empty()) // the Q axis of BPSK has no bits
            return;
        if (d_modes > 1 && rule != decision_rule::map)
            weigh_modes(x, var, decision_rule::map);
        for (int lane = 0; lane < d_n; lane += lanes) {
            float* llr = &d_llrs[lane];
            joint_metrics(x, var, lane);
            for (int bit = d_axis.symbol_bits; bit--; llr += d_stride)
                store(bit_llr(d_metrics.data(), lanes, d_modes * d_symbols, bit), llr);
            for (int bit = d_axis.mode_bits; bit--; llr += d_stride)
                store(bit_llr(&d_block[lane], d_stride, d_modes, bit), llr);
        }
        for (std::size_t i = 0; d_has_priors && i < d_llrs.size(); i += lanes)
            store(load(&d_llrs[i]) - load(&d_bit_priors[i]), &d_llrs[i]);
    }

    //! Copies out the symbol bits of every lane, given where a block's first ones go.
    template <typename Value>
    void write_symbols(Value* out, int bits_per_symbol, int bits_per_block) const
    {
        for (int bit = 0; bit < d_axis.symbol_bits; bit++)
            for_each_symbol(bits_per_symbol, bits_per_block, [&](int lane, int at) {
                fetch(out[at + bit], lane, bit, d_axis.symbol_bits - 1 - bit);
            });
    }

    template <typename Value>
    void write_modes(Value* out, int bits_per_block) const
    {
        for (int bit = 0; bit < d_axis.mode_bits; bit++)
            for (int lane = 0, block = 0; lane < d_n;
                 lane += d_block_len, block += bits_per_block)
                fetch(out[block + bit],
                      lane,
                      d_axis.symbol_bits + bit,
                      d_axis.symbol_bits + d_axis.mode_bits - 1 - bit);
    }

    //! P(symbol | mode) as [lane][mode][symbol], and P(mode) as [lane][mode].
    void probabilities(const float* x,
                       float var,
                       std::vector<double>& symbols,
                       std::vector<double>& modes)
    {
        weigh_modes(x, var, decision_rule::map);
        for (int lane = 0; lane < d_n; lane++) {
            if (lane % lanes == 0)
                joint_metrics(x, var, lane);
            append_softmax(&d_block[lane], d_stride, d_modes, modes);
            for (int mode = 0; mode < d_modes; mode++)
                append_softmax(&d_metrics[mode * d_symbols * lanes + lane % lanes],
                               lanes,
                               d_symbols,
                               symbols);
        }
    }

private:
    //! Calls visit(lane, the place of that symbol's first bit in the row).
    template <typename Visit>
    HWY_INLINE void
    for_each_symbol(int bits_per_symbol, int bits_per_block, Visit visit) const
    {
        const int n = d_n, block_len = d_block_len;
        for (int lane = 0; block_len == 1 && lane < n; lane++)
            visit(lane, lane * bits_per_block);
        for (int lane = 0, block = 0; block_len > 1 && lane < n; block += bits_per_block)
            for (int k = 0; k < block_len; k++, lane++)
                visit(lane, block + k * bits_per_symbol);
    }

    //! The log-priors of all labels of `bits` bits, less that of label 0.
    void sum_priors(int first_plane, int bits, int first_label)
    {
        float* const labels = &d_label_priors[first_label * d_stride];
        for (int label = 1; label < 1 << bits; label++) {
            const float* lowest =
                &d_bit_priors[(first_plane + bits - 1 - __builtin_ctz(label)) * d_stride];
            const float* rest = labels + (label & (label - 1)) * d_stride;
            for (int lane = 0; lane < d_n; lane += lanes)
                store(load(rest + lane) + load(lowest + lane),
                      labels + label * d_stride + lane);
        }
    }

    //! Adds the log-prior of a symbol's label. Modes' labels count from d_symbols.
    HWY_INLINE vec with_prior(vec metric, int label, int lane) const
    {
        return d_has_priors ? metric + load(&d_label_priors[label * d_stride + lane])
                            : metric;
    }

    void fetch(uint8_t& bit, int lane, int, int shift) const
    {
        bit = (int(d_labels[lane]) >> shift) & 1;
    }
    void fetch(float& llr, int lane, int plane, int) const
    {
        llr = d_llrs[plane * d_stride + lane];
    }

    static void
    append_softmax(const float* x, int step, int count, std::vector<double>& out)
    {
        double peak = x[0], sum = 0;
        for (int i = 1; i < count; i++)
            peak = std::max<double>(peak, x[i * step]);
        for (int i = 0; i < count; i++)
            sum += out.emplace_back(std::exp(x[i * step] - peak));
        for (int i = 1; i <= count; i++)
            out[out.size() - i] /= sum;
    }

    //! Sums over one mode's levels, each weighed by its likelihood over that of the peak.
    struct moments {
        vec peak, sum, first, second;
    };

    HWY_INLINE moments weigh_levels(vec twice_x,
                                    const float* levels,
                                    float precision,
                                    int lane)
    {
        moments m{ all(-3e38f), zero(), zero(), zero() };
        for (int s = 0; s < d_symbols; s++) {
            const vec value = with_prior(metric(twice_x, levels[s], precision), s, lane);
            store(value, &d_metrics[s * lanes]);
            m.peak = hn::Max(m.peak, value);
        }
        for (int s = 0; s < d_symbols; s++) {
            const vec weight = exp_of_negative(load(&d_metrics[s * lanes]) - m.peak);
            m.sum += weight;
            m.first = hn::MulAdd(weight, all(levels[s]), m.first);
            m.second = hn::MulAdd(weight, all(levels[s] * levels[s]), m.second);
        }
        return m;
    }

    //! The same for two levels, as in all of the paper's HMIM, with one exponential.
    HWY_INLINE moments weigh_pair(vec twice_x,
                                  const float* levels,
                                  float precision,
                                  int lane) const
    {
        const vec a = metric(twice_x, levels[0], precision),
                  b = with_prior(metric(twice_x, levels[1], precision), 1, lane);
        const vec near = hn::IfThenElse(a > b, all(levels[0]), all(levels[1]));
        const vec far = hn::IfThenElse(a > b, all(levels[1]), all(levels[0]));
        const vec weight = exp_of_negative(hn::Neg(hn::Abs(a - b)));
        return { hn::Max(a, b),
                 weight + all(1),
                 hn::MulAdd(weight, far, near),
                 hn::MulAdd(weight, far * far, near * near) };
    }

    //! Each symbol's moments and log-likelihood (the paper's u) under each mode.
    void weigh_modes(const float* x, float var, decision_rule rule)
    {
        const float precision = 1 / var;
        const bool exact = d_modes > 1 && rule == decision_rule::map;
        for (int mode = 0; mode < d_modes; mode++) {
            const float* levels = &d_axis.levels[mode * d_symbols];
            float *own = &d_own[mode * d_stride], *mean = &d_mean[mode * d_stride],
                  *square = &d_square[mode * d_stride];
            for (int lane = 0, n = d_n; lane < n; lane += lanes) {
                const moments m =
                    d_symbols == 2
                        ? weigh_pair(twice(x + lane), levels, precision, lane)
                        : weigh_levels(twice(x + lane), levels, precision, lane);
                const vec inverse = all(1) / m.sum;
                store(m.first * inverse, mean + lane);
                store(m.second * inverse, square + lane);
                store(exact ? m.peak + log_of(m.sum) : m.peak, own + lane);
            }
            if (d_modes == 1)
                return;
            float* block = &d_block[mode * d_stride];
            sum_blocks(own, block);
            for (int lane = 0; d_has_priors && lane < d_n; lane += lanes)
                store(with_prior(load(block + lane), d_symbols + mode, lane),
                      block + lane);
        }
    }

    //! Gives every lane the sum over its block.
    void sum_blocks(const float* own, float* block) const
    {
        if (lanes % d_block_len != 0) {
            for (int lane = 0; lane < d_n; lane += d_block_len)
                std::fill_n(
                    block + lane,
                    d_block_len,
                    float(std::accumulate(own + lane, own + lane + d_block_len, 0.0)));
            return;
        }
        for (int lane = 0; lane < d_n; lane += lanes) {
            vec sum = load(own + lane);
            for (int step = 1; step < d_block_len; step *= 2)
                sum += partners(sum, step);
            store(sum, block + lane);
        }
    }

    HWY_INLINE vec best_block_metric(int lane) const
    {
        vec peak = load(&d_block[lane]);
        for (int mode = 1; mode < d_modes; mode++)
            peak = hn::Max(peak, load(&d_block[mode * d_stride + lane]));
        return peak;
    }

    //! The best mode and its nearest symbol, as an index into the axis's levels.
    HWY_INLINE void choose_labels(vec x, float var, int lane)
    {
        vec best = all(-3e38f), label = zero();
        for (int mode = 0; mode < d_modes; mode++) {
            vec nearest = zero(), closeness = all(-3e38f);
            for (int i = mode * d_symbols; i < (mode + 1) * d_symbols; i++) {
                const vec value = with_prior(
                    metric(x + x, d_axis.levels[i], d_has_priors ? 1 / var : 1),
                    i - mode * d_symbols,
                    lane);
                nearest = hn::IfThenElse(value > closeness, all(float(i)), nearest);
                closeness = hn::Max(value, closeness);
            }
            const vec value = load(&d_block[mode * d_stride + lane]);
            label = hn::IfThenElse(value > best, nearest, label);
            best = hn::Max(value, best);
        }
        store(label, &d_labels[lane]);
    }

    //! ln P(level | the whole block) for one vector of lanes, as [mode][symbol][lane].
    HWY_INLINE void joint_metrics(const float* x, float var, int lane)
    {
        const vec twice_x = twice(x + lane), peak = best_block_metric(lane);
        for (int mode = 0; mode < d_modes; mode++) {
            const int at = mode * d_stride + lane;
            const vec prior = load(&d_block[at]) - peak,
                      own = d_modes > 1 ? load(&d_own[at]) : zero();
            for (int i = mode * d_symbols; i < (mode + 1) * d_symbols; i++)
                store(with_prior(metric(twice_x, d_axis.levels[i], 1 / var),
                                 i - mode * d_symbols,
                                 lane) -
                          own + prior,
                      &d_metrics[i * lanes]);
        }
    }

    hmim_axis d_axis;
    int d_symbols;
    int d_modes;
    int d_block_len;
    int d_n;
    int d_stride;
    aligned_vector<float> d_own;
    aligned_vector<float> d_block;
    aligned_vector<float> d_mean;
    aligned_vector<float> d_square;
    aligned_vector<float> d_metrics;      //!< Scratch for one vector of lanes
    aligned_vector<float> d_labels;       //!< [lane]
    aligned_vector<float> d_llrs;         //!< [bit][lane], the symbol's bits first
    aligned_vector<float> d_bit_priors;   //!< Likewise
    aligned_vector<float> d_label_priors; //!< [label][lane], the symbols' labels first
    bool d_has_priors = false;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
