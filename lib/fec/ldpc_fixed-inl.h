// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC decoder's fixed-point LLRs. Included once for each SIMD target.
#if defined(ODDM_LDPC_FIXED_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_LDPC_FIXED_INL_H
#undef ODDM_LDPC_FIXED_INL_H
#else
#define ODDM_LDPC_FIXED_INL_H
#endif

#include "ldpc.h"

#include <hwy/highway.h>

#include <algorithm>
#include <cstdint>

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::fec::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using bytes = hn::ScalableTag<int8_t>;
using unsigned_bytes = hn::ScalableTag<uint8_t>;
using words = hn::ScalableTag<int16_t>;
using floats = hn::ScalableTag<float>;
using byte_vec = hn::Vec<bytes>;
using size_vec = hn::Vec<unsigned_bytes>;
using word_vec = hn::Vec<words>;
using float_vec = hn::Vec<floats>;

//! The checks that are updated at once.
constexpr int group = int(hn::MaxLanes(bytes()));
constexpr int word_lanes = int(hn::MaxLanes(words()));
constexpr int float_lanes = int(hn::MaxLanes(floats()));

//! A group of 16-bit values. With one lane a vector, both halves are the same value.
struct wide {
    HWY_INLINE wide() {}
    HWY_INLINE wide(word_vec first, word_vec second) : low(first), high(second) {}

    word_vec low;
    word_vec high;
};

//! Saturates to 8 bits, in an order of lanes that only widen() undoes.
HWY_INLINE byte_vec narrow(wide x)
{
    // Highway 1.0 has no name for x86's packing within 128-bit blocks.
#if HWY_TARGET == HWY_SCALAR
    return hn::DemoteTo(bytes(), x.low);
#elif HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    return byte_vec{ _mm512_packs_epi16(x.low.raw, x.high.raw) };
#elif HWY_TARGET == HWY_AVX2
    return byte_vec{ _mm256_packs_epi16(x.low.raw, x.high.raw) };
#elif HWY_ARCH_X86 && HWY_TARGET != HWY_EMU128
    return byte_vec{ _mm_packs_epi16(x.low.raw, x.high.raw) };
#else
    const hn::Half<bytes> half;
    return hn::Combine(bytes(), hn::DemoteTo(half, x.high), hn::DemoteTo(half, x.low));
#endif
}

//! -x where `sign` is negative, and otherwise x.
HWY_INLINE byte_vec with_sign(byte_vec x, byte_vec sign)
{
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    return byte_vec{ _mm512_mask_sub_epi8(
        x.raw, _mm512_movepi8_mask(sign.raw), _mm512_setzero_si512(), x.raw) };
#else
    const byte_vec flip = hn::VecFromMask(bytes(), sign < hn::Zero(bytes()));
    return hn::Xor(x, flip) - flip;
#endif
}

//! Takes the bytes as unsigned.
HWY_INLINE wide widen(byte_vec x)
{
    const size_vec values = hn::BitCast(unsigned_bytes(), x);
#if HWY_TARGET == HWY_SCALAR
    return { hn::PromoteTo(words(), values), hn::PromoteTo(words(), values) };
#elif HWY_ARCH_X86
    const size_vec zero = hn::Zero(unsigned_bytes());
    return { hn::BitCast(words(), hn::InterleaveLower(unsigned_bytes(), values, zero)),
             hn::BitCast(words(), hn::InterleaveUpper(unsigned_bytes(), values, zero)) };
#else
    const hn::Half<unsigned_bytes> half;
    return { hn::PromoteTo(words(), hn::LowerHalf(half, values)),
             hn::PromoteTo(words(), hn::UpperHalf(half, values)) };
#endif
}

//! x within ±limit, and 0 for NaN.
template <typename Vec>
HWY_INLINE Vec bounded(Vec x, float limit)
{
    const hn::DFromV<Vec> d;
    const Vec number = hn::IfThenElseZero(x == x, x);
    return hn::Min(hn::Max(number, hn::Set(d, -limit)), hn::Set(d, limit));
}

/*
 * A fixed-point LLR is positive for a 0. Checks work in 8 bits, on posteriors of one of
 * the next two formats. During the sweeps, messages and posteriors are stored with the
 * format's `bias` added, which cancels in their difference.
 */

//! Never saturates, since a bit has at most 30 checks.
struct format_16 {
    using value = int16_t;
    using vec = wide;
    static constexpr float steps_per_nat = 8;
    static constexpr value known_zero = 1 << 14;
    //! Makes the messages unsigned, which are cheaper to widen.
    static constexpr value bias = 128;

    static HWY_INLINE vec biases()
    {
        return { hn::Set(words(), bias), hn::Set(words(), bias) };
    }
    static HWY_INLINE vec load(const value* from)
    {
        return { hn::LoadU(words(), from),
                 hn::LoadU(words(), from + group - word_lanes) };
    }
    static HWY_INLINE void store(vec x, value* to)
    {
        hn::StoreU(x.low, words(), to);
        hn::StoreU(x.high, words(), to + group - word_lanes);
    }
    static HWY_INLINE vec add(vec a, vec b) { return { a.low + b.low, a.high + b.high }; }
    static HWY_INLINE vec sub(vec a, vec b) { return { a.low - b.low, a.high - b.high }; }
    static HWY_INLINE byte_vec to_bytes(vec x) { return narrow(x); }
    static HWY_INLINE vec from_bytes(byte_vec x) { return widen(x); }
    //! The part of a message that went into a sum.
    static HWY_INLINE byte_vec added(byte_vec message, vec, vec) { return message; }
};

struct format_8 {
    using value = int8_t;
    using vec = byte_vec;
    static constexpr float steps_per_nat = 4;
    static constexpr value known_zero = 127;
    static constexpr value bias = 0;

    static HWY_INLINE vec biases() { return hn::Zero(bytes()); }
    static HWY_INLINE vec load(const value* from) { return hn::LoadU(bytes(), from); }
    static HWY_INLINE void store(vec x, value* to) { hn::StoreU(x, bytes(), to); }
    static HWY_INLINE vec add(vec a, vec b) { return hn::SaturatedAdd(a, b); }
    static HWY_INLINE vec sub(vec a, vec b) { return hn::SaturatedSub(a, b); }
    static HWY_INLINE byte_vec to_bytes(vec x) { return x; }
    static HWY_INLINE vec from_bytes(byte_vec x) { return x; }
    //! Taking out later what saturation kept out would wear a sure bit down.
    static HWY_INLINE byte_vec added(byte_vec, vec before, vec sum)
    {
        return sum - before;
    }
};

template <typename Format>
HWY_INLINE void to_fixed(const float* llrs, typename Format::value* fixed)
{
    const hn::Rebind<typename Format::value, floats> values;
    const float_vec steps = bounded(hn::LoadU(floats(), llrs), max_channel_llr) *
                            hn::Set(floats(), -Format::steps_per_nat);
    hn::StoreU(hn::DemoteTo(values, hn::NearestInt(steps)), values, fixed);
}

template <typename Format>
HWY_INLINE void to_float(const typename Format::value* fixed, float* llrs)
{
    const hn::Rebind<typename Format::value, floats> values;
    const auto steps =
        hn::PromoteTo(hn::RebindToSigned<floats>(), hn::LoadU(values, fixed));
    const float_vec scale = hn::Set(floats(), -1 / Format::steps_per_nat);
    hn::StoreU(hn::ConvertTo(floats(), steps) * scale, floats(), llrs);
}

HWY_INLINE void bound_copy(const float* llrs, float* copies)
{
    // Repeats then have a finite sum, which keeps its tenths.
    hn::StoreU(bounded(hn::LoadU(floats(), llrs), 100), floats(), copies);
}

//! Converts by whole vectors, without touching memory past either end.
template <auto convert, typename From, typename To>
HWY_INLINE void convert_all(const From* from, int count, To* to)
{
    if (count < float_lanes) {
        From few_in[float_lanes] = {};
        To few_out[float_lanes];
        std::copy_n(from, count, few_in);
        convert(few_in, few_out);
        std::copy_n(few_out, count, to);
        return;
    }
    const int last = count - float_lanes;
    for (int at = 0; at < last; at += float_lanes)
        convert(from + at, to + at);
    convert(from + last, to + last);
}

} // namespace gr::oddm::fec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
