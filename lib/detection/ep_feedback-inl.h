// SPDX-License-Identifier: GPL-3.0-or-later
// One row's step of expectation propagation (EP). Included once for each SIMD target.
#if defined(ODDM_EP_FEEDBACK_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_EP_FEEDBACK_INL_H
#undef ODDM_EP_FEEDBACK_INL_H
#else
#define ODDM_EP_FEEDBACK_INL_H
#endif

#include "row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

/*!
 * From what a filter says of each slot of a row to the demapper's extrinsic message,
 * which becomes the row's belief. The filter says exp(-λ·|e|² + 2·Re(e*·η)) of the error
 * e of each mean.
 */
class ep_feedback
{
public:
    explicit ep_feedback(int n) : d_feedback(n), d_work(n, 3) {}

    //! Where λ goes, as a row of floats.
    float* precision() { return d_work[0]; }
    //! Where η goes, as a planar row.
    float* linear() { return d_work[1]; }

    void update(soft_frame& f, int row)
    {
        float var = combine_slots(f, row);
        d_feedback.estimate(f, row, equalized(), var, false);
        // Neighbours that are confident and wrong show here. A larger variance lets them
        // recover, and keeps them from passing for settled.
        const float shown = d_feedback.misfit(f, equalized()) + f.variance[row];
        if (shown > var * (1 + misfit_errors / std::sqrt(float(f.n)))) {
            var = shown * (1 + misfit_caution * prior_variance(f.content[row], f.n));
            d_feedback.estimate(f, row, equalized(), var, false);
        }
        d_feedback.adopt(f, row, equalized(), make_extrinsic(f.variance[row], var));
    }

    //! The last update's new mean less the old one.
    const float* change() const { return d_feedback.change(); }

private:
    // A row that lies this many standard errors further from the constellation than its
    // variance allows is estimated again, with the variance that it shows.
    static constexpr float misfit_errors = 2;
    // Wrong decisions hide some of that variance, so this share is added. Priors leave
    // fewer of them, and the share shrinks with the variance of the bits.
    static constexpr float misfit_caution = 0.5f;

    //! The mean variance of the row's bits as ±1, given their priors alone.
    float prior_variance(const row_content& content, int n)
    {
        if (!content.priors)
            return 1;
        const int count = content.scheme->bits_per_row(n);
        d_priors.assign(content.priors, content.priors + count);
        d_priors.resize(padded_lanes(count));
        vec sum = zero();
        for (int i = 0; i < count; i += lanes) {
            const vec odds = exp_of_negative(
                hn::Neg(hn::Min(hn::Abs(load(&d_priors[i])), all(largest_prior))));
            sum += unpadded(odds / ((odds + all(1)) * (odds + all(1))), i, count);
        }
        return 4 * total(sum) / count;
    }

    /*!
     * Writes the row's unbiased estimate and returns its variance. Slots are weighed as
     * in an MMSE estimate: equally while the row is uncertain, and by their strength once
     * not.
     */
    float combine_slots(const soft_frame& f, int row)
    {
        const vec variance = all(f.variance[row]);
        vec weights = zero(), shrinkage = zero();
        for (int lane = 0; lane < f.n; lane += lanes) {
            const vec lambda = load(precision() + lane);
            const vec shrink =
                unpadded(all(1) / hn::MulAdd(variance, lambda, all(1)), lane, f.n);
            cstore(scale(cload(linear() + lane, f.stride), shrink),
                   equalized() + lane,
                   f.stride);
            weights = hn::MulAdd(lambda, shrink, weights);
            shrinkage += shrink;
        }
        const float inverse = 1 / total(weights);
        for (int lane = 0; lane < f.n; lane += lanes)
            cstore(add_scaled(cload(f.mean[row] + lane, f.stride),
                              cload(equalized() + lane, f.stride),
                              all(inverse * f.n)),
                   equalized() + lane,
                   f.stride);
        return total(shrinkage) * inverse;
    }

    float* equalized() { return d_work[2]; }

    row_feedback d_feedback;
    planar_rows d_work;
    aligned_vector<float> d_priors;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
