// SPDX-License-Identifier: GPL-3.0-or-later
// The posterior of the paper's usual HMIM. Included once for each SIMD target.
#if defined(ODDM_HMIM_PAIRS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_HMIM_PAIRS_INL_H
#undef ODDM_HMIM_PAIRS_INL_H
#else
#define ODDM_HMIM_PAIRS_INL_H
#endif

#include "metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

/*!
 * The posterior without priors, for axes with two modes of two levels, and blocks that
 * lie within a vector. A mode's likelihood is then e^(Σ peaks) times a product of sums
 * between 1 and 2, so it needs no logarithm, and one division serves both modes.
 */
class pair_posterior
{
public:
    static bool suits(const hmim_axes& axes, int block_len)
    {
        return lanes % block_len == 0 &&
               std::all_of(axes.begin(), axes.end(), [](const hmim_axis& axis) {
                   return axis.symbols() == 2 && axis.modes() == 2;
               });
    }

    pair_posterior(int block_len, int n)
        : d_block_len(block_len), d_n(n), d_parts(2 * parts * padded_lanes(n))
    {
    }

    //! Writes the posterior means of a planar row, and returns the sum of its variances.
    float operator()(const hmim_axes& axes, const float* x, float var, float* mean)
    {
        const int n = d_n, stride = padded_lanes(n), block_len = d_block_len;
        const float precision = 1 / var;
        // Three passes keep the chains of dependent steps short enough to overlap.
        float* part = d_parts.data();
        for (int lane = 0; lane < n; lane += lanes)
            for (int axis = 0; axis < 2; axis++, part += parts * lanes) {
                const float* levels = axes[axis].levels.data();
                const vec twice_x = twice(x + axis * stride + lane);
                vec metrics[4];
                for (int i = 0; i < 4; i++)
                    metrics[i] = metric(twice_x, levels[i], precision);
                vec lead =
                    hn::Max(metrics[2], metrics[3]) - hn::Max(metrics[0], metrics[1]);
                for (int step = 1; step < block_len; step *= 2)
                    lead += partners(lead, step);
                store(metrics[1] - metrics[0], part);
                store(metrics[3] - metrics[2], part + lanes);
                store(lead, part + 2 * lanes);
            }
        for (float* at = d_parts.data(); at != part; at += 2 * parts * lanes) {
            vec odds[2 * parts];
            for (int i = 0; i < 2 * parts; i++)
                odds[i] = hn::Neg(hn::Abs(load(at + i * lanes)));
            exp_of_negatives(odds);
            for (int i = 0; i < 2 * parts; i++)
                store(hn::CopySignToAbs(odds[i], load(at + i * lanes)), at + i * lanes);
        }
        vec variances = zero();
        part = d_parts.data();
        for (int lane = 0; lane < n; lane += lanes)
            for (int axis = 0; axis < 2; axis++, part += parts * lanes) {
                const float* levels = axes[axis].levels.data();
                const moments of_0(load(part), levels),
                    of_1(load(part + lanes), levels + 2);
                vec product_0 = of_0.sum, product_1 = of_1.sum;
                for (int step = 1; step < block_len; step *= 2) {
                    product_0 *= partners(product_0, step);
                    product_1 *= partners(product_1, step);
                }
                // Each mode's likelihood over its own sum, times both sums.
                const vec odds = load(part + 2 * lanes);
                const vec weight_0 = product_0 * (of_1.sum * of_first(odds));
                const vec weight_1 = product_1 * (of_0.sum * of_second(odds));
                const auto mix = [&](vec a, vec b) HWY_ATTR {
                    return hn::MulAdd(weight_0, a, weight_1 * b);
                };
                const vec inverse = all(1) / mix(of_0.sum, of_1.sum);
                const vec first = mix(of_0.first, of_1.first) * inverse;
                const vec second = mix(of_0.second, of_1.second) * inverse;
                store(unpadded(first, lane, n), mean + axis * stride + lane);
                variances += unpadded(
                    hn::Max(hn::NegMulAdd(first, first, second), zero()), lane, n);
            }
        return total(variances);
    }

private:
    /*!
     * For each vector of lanes and axis, three choices between two: within each mode, and
     * between the modes' peaks. Each is first the lead d of the second, and then the odds
     * e^-|d| with d's sign.
     */
    static constexpr int parts = 3;

    //! Likelihoods over the greater one.
    static HWY_INLINE vec of_first(vec odds)
    {
        return hn::IfThenElse(odds > zero(), odds, all(1));
    }
    static HWY_INLINE vec of_second(vec odds)
    {
        return hn::IfThenElse(odds > zero(), all(1), hn::Abs(odds));
    }

    //! Sums over a mode's two levels, each weighed by its likelihood.
    struct moments {
        HWY_INLINE moments(vec odds, const float* levels)
        {
            const vec a = of_first(odds) * all(levels[0]),
                      b = of_second(odds) * all(levels[1]);
            sum = hn::Abs(odds) + all(1);
            first = a + b;
            second = hn::MulAdd(a, all(levels[0]), b * all(levels[1]));
        }

        vec sum;
        vec first;
        vec second;
    };

    int d_block_len;
    int d_n;
    aligned_vector<float> d_parts;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
