// SPDX-License-Identifier: GPL-3.0-or-later
// The soft demapper of 4-QAM in closed form. Included once for each SIMD target.
#if defined(ODDM_QPSK_AXES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_QPSK_AXES_INL_H
#undef ODDM_QPSK_AXES_INL_H
#else
#define ODDM_QPSK_AXES_INL_H
#endif

#include "metrics-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

//! Each axis carries one bit as ±a, so its LLR is 4·a·x/var, and its mean a·tanh(LLR/2).
class qpsk_axes
{
public:
    static bool suits(const hmim_axes& axes, int block_len)
    {
        return block_len == 1 &&
               std::all_of(axes.begin(), axes.end(), [](const hmim_axis& axis) {
                   return axis.symbol_bits == 1 && axis.mode_bits == 0 &&
                          axis.levels[0] == -axis.levels[1];
               });
    }

    qpsk_axes(const hmim_axes& axes, int n)
        : d_levels{ axes[0].levels[1], axes[1].levels[1] },
          d_n(n),
          d_stride(padded_lanes(n))
    {
    }

    //! Writes the posterior means, and returns the sum of the variances. The priors may
    //! be null.
    float
    posterior(const float* observed, float var, const float* priors, float* mean) const
    {
        vec variances = zero();
        for (int lane = 0; lane < d_n; lane += lanes) {
            vec llrs[2] = { zero(), zero() }, odds[2];
            if (priors)
                read(priors + 2 * lane, d_n - lane, llrs);
            for (int axis = 0; axis < 2; axis++) {
                llrs[axis] =
                    llr(observed, var, axis, lane) +
                    hn::Min(hn::Max(llrs[axis], all(-largest_prior)), all(largest_prior));
                odds[axis] = hn::Neg(hn::Abs(llrs[axis]));
            }
            exp_of_negatives(odds);
            for (int axis = 0; axis < 2; axis++) {
                const vec share =
                    unpadded(all(d_levels[axis]) / (all(1) + odds[axis]), lane, d_n);
                store(hn::CopySign(all(1) - odds[axis], llrs[axis]) * share,
                      mean + axis * d_stride + lane);
                variances = hn::MulAdd(all(4) * odds[axis], share * share, variances);
            }
        }
        return total(variances);
    }

    //! The bits are independent, so their extrinsic LLRs need no priors.
    void extrinsic(const float* observed, float var, float* llrs) const
    {
        for (int lane = 0; lane < d_n; lane += lanes) {
            float last[2 * lanes];
            const bool is_whole = lane + lanes <= d_n;
            hn::StoreInterleaved2(llr(observed, var, 0, lane),
                                  llr(observed, var, 1, lane),
                                  floats(),
                                  is_whole ? llrs + 2 * lane : last);
            if (!is_whole)
                std::copy_n(last, 2 * (d_n - lane), llrs + 2 * lane);
        }
    }

private:
    HWY_INLINE vec llr(const float* observed, float var, int axis, int lane) const
    {
        return twice(observed + axis * d_stride + lane) * all(2 * d_levels[axis] / var);
    }

    static HWY_INLINE void read(const float* pairs, int left, vec (&parts)[2])
    {
        if (left >= lanes)
            return hn::LoadInterleaved2(floats(), pairs, parts[0], parts[1]);
        float last[2 * lanes] = {};
        std::copy_n(pairs, 2 * left, last);
        hn::LoadInterleaved2(floats(), last, parts[0], parts[1]);
    }

    float d_levels[2]; //!< Of a bit that is 1
    int d_n;
    int d_stride;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
