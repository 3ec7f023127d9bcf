// SPDX-License-Identifier: GPL-3.0-or-later
// Vector arithmetic that the kernels share. Included once for each SIMD target.
#if defined(ODDM_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_SIMD_INL_H
#undef ODDM_SIMD_INL_H
#else
#define ODDM_SIMD_INL_H
#endif

#include "planar.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using floats = hn::CappedTag<float, max_lanes>;
using vec = hn::Vec<floats>;
constexpr int lanes = int(hn::MaxLanes(floats()));

HWY_INLINE vec all(float x) { return hn::Set(floats(), x); }
HWY_INLINE vec zero() { return hn::Zero(floats()); }
HWY_INLINE vec load(const float* from) { return hn::Load(floats(), from); }
HWY_INLINE void store(vec x, float* to) { hn::Store(x, floats(), to); }
HWY_INLINE float total(vec x) { return hn::GetLane(hn::SumOfLanes(floats(), x)); }

//! x with zeros in the padding, where x holds the lanes from `lane` on of a row of n.
HWY_INLINE vec unpadded(vec x, int lane, int n)
{
    return lane + lanes <= n ? x : hn::IfThenElseZero(hn::FirstN(floats(), n - lane), x);
}

/*!
 * Replaces each x <= 0 by e^x. It stops at e^-30, so that products of two stay normal
 * numbers. The values take each step in turns, so that none waits for its own last step.
 */
template <int count>
HWY_INLINE void exp_of_negatives(vec (&x)[count])
{
    // x = k·ln 2 + r with |r| <= ln 2 / 2, where the series is good to 2e-7.
    // Adding 1.5·2²³ rounds to the whole number k, and leaves it in the lowest bits.
    const vec shift = all(12582912);
    vec k[count], r[count], r2[count];
    for (int i = 0; i < count; i++) {
        x[i] = hn::Max(x[i], all(-30));
        k[i] = hn::MulAdd(x[i], all(1.44269504f), shift);
    }
    for (int i = 0; i < count; i++)
        r[i] = hn::NegMulAdd(k[i] - shift, all(0.693147181f), x[i]);
    for (int i = 0; i < count; i++) {
        r2[i] = r[i] * r[i];
        x[i] = hn::MulAdd(
            r2[i], all(1 / 720.f), hn::MulAdd(r[i], all(1 / 120.f), all(1 / 24.f)));
    }
    for (int i = 0; i < count; i++)
        x[i] = hn::MulAdd(r2[i], x[i], hn::MulAdd(r[i], all(1 / 6.f), all(0.5f)));
    const hn::RebindToSigned<floats> ints;
    for (int i = 0; i < count; i++)
        x[i] = hn::BitCast(floats(),
                           hn::BitCast(ints, hn::MulAdd(r2[i], x[i], r[i] + all(1))) +
                               hn::ShiftLeft<23>(hn::BitCast(ints, k[i])));
}

HWY_INLINE vec exp_of_negative(vec x)
{
    vec values[1] = { x };
    exp_of_negatives(values);
    return values[0];
}

//! ln x for a normal x > 0.
HWY_INLINE vec log_of(vec x)
{
    // x = 2^k·y with y within √2 of 1, and ln y = 2·artanh((y - 1) / (y + 1)).
    const hn::RebindToSigned<floats> ints;
    const auto k =
        hn::ShiftRight<23>(hn::BitCast(ints, x) - hn::BitCast(ints, all(0.70710678f)));
    const vec y =
        hn::BitCast(floats(), hn::BitCast(ints, x) - k * hn::Set(ints, 1 << 23));
    const vec t = (y - all(1)) / (y + all(1)), t2 = t * t;
    const vec series = hn::MulAdd(t2 * t2,
                                  hn::MulAdd(t2, all(2 / 7.f), all(2 / 5.f)),
                                  hn::MulAdd(t2, all(2 / 3.f), all(2)));
    return hn::MulAdd(t, series, hn::ConvertTo(floats(), k) * all(0.693147181f));
}

//! One complex number a lane.
struct cvec {
    // Written out, because GCC builds implicit constructors for the baseline target, into
    // which ARM's vectors cannot be inlined.
    HWY_INLINE cvec() {}
    HWY_INLINE cvec(vec real, vec imag) : re(real), im(imag) {}

    vec re;
    vec im;
};

HWY_INLINE cvec czero() { return { zero(), zero() }; }

//! Keeps GCC from loading x again for each use. A complex product uses both parts twice,
//! and would then be bound by its loads.
HWY_INLINE vec in_register(vec x)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    asm("" : "+v"(x.raw));
#endif
    return x;
}

//! The imaginary parts lie `stride` floats after the real ones.
HWY_INLINE cvec cload(const float* from, int stride = lanes)
{
    return { in_register(load(from)), in_register(load(from + stride)) };
}
HWY_INLINE void cstore(cvec x, float* to, int stride = lanes)
{
    store(x.re, to);
    store(x.im, to + stride);
}

HWY_INLINE cvec add(cvec a, cvec b) { return { a.re + b.re, a.im + b.im }; }
HWY_INLINE cvec sub(cvec a, cvec b) { return { a.re - b.re, a.im - b.im }; }
HWY_INLINE cvec scale(cvec a, vec b) { return { a.re * b, a.im * b }; }
HWY_INLINE cvec conj(cvec a) { return { a.re, hn::Neg(a.im) }; }

//! sum + |a|²
HWY_INLINE vec add_norm(vec sum, cvec a)
{
    return hn::MulAdd(a.re, a.re, hn::MulAdd(a.im, a.im, sum));
}
HWY_INLINE vec norm(cvec a) { return hn::MulAdd(a.re, a.re, a.im * a.im); }

//! sum + a·b for a real b
HWY_INLINE cvec add_scaled(cvec sum, cvec a, vec b)
{
    return { hn::MulAdd(a.re, b, sum.re), hn::MulAdd(a.im, b, sum.im) };
}
//! sum + a·b
HWY_INLINE cvec add_product(cvec sum, cvec a, cvec b)
{
    return { hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
             hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im)) };
}
//! sum - a·b
HWY_INLINE cvec sub_product(cvec sum, cvec a, cvec b)
{
    return { hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
             hn::NegMulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im)) };
}
//! sum + a·conj(b)
HWY_INLINE cvec add_conj_product(cvec sum, cvec a, cvec b)
{
    return { hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
             hn::NegMulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, sum.im)) };
}
} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
