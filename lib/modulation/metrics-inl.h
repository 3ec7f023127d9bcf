// SPDX-License-Identifier: GPL-3.0-or-later
// What the soft demappers share. Included once for each SIMD target.
#if defined(ODDM_METRICS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_METRICS_INL_H
#undef ODDM_METRICS_INL_H
#else
#define ODDM_METRICS_INL_H
#endif

#include "core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

// Observations are held within this, so that no log-likelihood overflows.
constexpr float largest_observation = 1e6f;

/*!
 * ln(Σ e^x with the bit set / Σ e^x with it clear), over `count` vectors x that lie
 * `step` floats apart and whose index is their label.
 */
HWY_INLINE vec bit_llr(const float* x, int step, int count, int bit)
{
    vec peak[2] = { all(-3e38f), all(-3e38f) };
    vec sum[2] = { zero(), zero() };
    const int mask = 1 << bit;
    for (int i = 0; i < count; i = (i + mask + 1) & ~mask) {
        peak[0] = hn::Max(peak[0], load(x + i * step));
        peak[1] = hn::Max(peak[1], load(x + (i | mask) * step));
    }
    if (count == 2)
        return peak[1] - peak[0];
    for (int i = 0; i < count; i = (i + mask + 1) & ~mask) {
        sum[0] += exp_of_negative(load(x + i * step) - peak[0]);
        sum[1] += exp_of_negative(load(x + (i | mask) * step) - peak[1]);
    }
    return peak[1] - peak[0] + log_of(sum[1] / sum[0]);
}

//! Twice an observation.
HWY_INLINE vec twice(const float* x)
{
    const vec held =
        hn::Min(hn::Max(load(x), all(-largest_observation)), all(largest_observation));
    return held + held;
}

//! -(x - level)²/var, less the term that all levels share.
HWY_INLINE vec metric(vec twice_x, float level, float precision)
{
    return (twice_x - all(level)) * all(level * precision);
}

//! Lane i gets lane i ^ step, for a power of two below the number of lanes.
HWY_INLINE vec partners(vec x, int step)
{
#if HWY_TARGET != HWY_SCALAR
    if (step == 1)
        return hn::Shuffle2301(x);
    if (step == 2)
        return hn::Shuffle1032(x);
#endif
    const hn::RebindToSigned<floats> ints;
    const auto others = hn::Xor(hn::Iota(ints, 0), hn::Set(ints, step));
    return hn::TableLookupLanes(x, hn::IndicesFromVec(floats(), others));
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
