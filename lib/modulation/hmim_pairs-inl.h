// SPDX-License-Identifier: GPL-3.0-or-later
// The posterior of the paper's usual axis. Included once for each SIMD target.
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
 * axis_demapper::posterior() without priors, for two modes of two levels and blocks that
 * lie within a vector. A mode's likelihood is then e^(Σ peaks) times a product of sums
 * between 1 and 2, so it needs no logarithm, and one division serves both modes.
 */
class pair_posterior
{
public:
    static bool suits(const hmim_axis& axis, int block_len)
    {
        return axis.symbols() == 2 && axis.modes() == 2 && lanes % block_len == 0;
    }

    pair_posterior(int block_len, int n)
        : d_block_len(block_len), d_n(n), d_parts(parts * padded_lanes(n))
    {
    }

    //! Writes the posterior means, and returns the sum of the posterior variances.
    float operator()(const hmim_axis& axis, const float* x, float var, float* mean)
    {
        const int n = d_n, block_len = d_block_len;
        const float precision = 1 / var;
        const float levels[4] = {
            axis.levels[0], axis.levels[1], axis.levels[2], axis.levels[3]
        };
        // Two passes keep the chains of dependent steps short enough to overlap.
        float* part = d_parts.data();
        for (int lane = 0; lane < n; lane += lanes, part += parts * lanes) {
            const vec twice_x = twice(x + lane);
            store(weigh(twice_x, levels + 2, precision, part + 4 * lanes) -
                      weigh(twice_x, levels, precision, part + lanes),
                  part);
        }
        vec variances = zero();
        part = d_parts.data();
        for (int lane = 0; lane < n; lane += lanes, part += parts * lanes) {
            const float *of_0 = part + lanes, *of_1 = part + 4 * lanes;
            const vec sum_0 = load(of_0), sum_1 = load(of_1);
            vec lead = load(part), product_0 = sum_0, product_1 = sum_1;
            for (int step = 1; step < block_len; step *= 2) {
                lead += partners(lead, step);
                product_0 *= partners(product_0, step);
                product_1 *= partners(product_1, step);
            }
            const vec lesser = exp_of_negative(hn::Neg(hn::Abs(lead)));
            // Each mode's likelihood over its own sum, times both sums.
            const vec weight_0 =
                product_0 * sum_1 * hn::IfThenElse(lead > zero(), lesser, all(1));
            const vec weight_1 =
                product_1 * sum_0 * hn::IfThenElse(lead > zero(), all(1), lesser);
            const auto mix = [&](int moment) HWY_ATTR {
                return hn::MulAdd(weight_0,
                                  load(of_0 + moment * lanes),
                                  weight_1 * load(of_1 + moment * lanes));
            };
            const vec inverse = all(1) / mix(0);
            const vec first = mix(1) * inverse, second = mix(2) * inverse;
            store(unpadded(first, lane, n), mean + lane);
            variances +=
                unpadded(hn::Max(hn::NegMulAdd(first, first, second), zero()), lane, n);
        }
        return total(variances);
    }

private:
    //! For each vector of lanes: by how much mode 1's peak leads, and each mode's
    //! moments.
    static constexpr int parts = 7;

    //! Writes moments 0 to 2 of a mode's levels, over the peak's likelihood. Returns the
    //! peak.
    static HWY_INLINE vec weigh(vec twice_x,
                                const float* levels,
                                float precision,
                                float* moments)
    {
        const vec a = metric(twice_x, levels[0], precision),
                  b = metric(twice_x, levels[1], precision);
        const vec near = hn::IfThenElse(a > b, all(levels[0]), all(levels[1]));
        const vec far = hn::IfThenElse(a > b, all(levels[1]), all(levels[0]));
        const vec weight = exp_of_negative(hn::Neg(hn::Abs(a - b)));
        store(weight + all(1), moments);
        store(hn::MulAdd(weight, far, near), moments + lanes);
        store(hn::MulAdd(weight, far * far, near * near), moments + 2 * lanes);
        return hn::Max(a, b);
    }

    int d_block_len;
    int d_n;
    aligned_vector<float> d_parts;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
