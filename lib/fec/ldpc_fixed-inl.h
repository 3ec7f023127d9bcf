// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC decoder's fixed-point LLRs. Included once for each SIMD target.
#if defined(ODDM_LDPC_FIXED_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_LDPC_FIXED_INL_H
#undef ODDM_LDPC_FIXED_INL_H
#else
#define ODDM_LDPC_FIXED_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cstdint>

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::fec::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/*
 * A fixed-point LLR counts eighths of a nat, and is positive for a 0. Checks work in 8
 * bits. Sums have 16, and cannot overflow: a bit has at most 30 checks.
 */
constexpr float steps_per_nat = 8;
//! Below what a check of ten sure bits says, so that it can overrule any channel LLR.
constexpr float max_channel_llr = 12;
constexpr int16_t known_zero = 1 << 14;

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

HWY_INLINE wide load_wide(const int16_t* from)
{
    return { hn::LoadU(words(), from), hn::LoadU(words(), from + group - word_lanes) };
}
HWY_INLINE void store_wide(wide x, int16_t* to)
{
    hn::StoreU(x.low, words(), to);
    hn::StoreU(x.high, words(), to + group - word_lanes);
}
HWY_INLINE wide add(wide a, wide b) { return { a.low + b.low, a.high + b.high }; }
HWY_INLINE wide sub(wide a, wide b) { return { a.low - b.low, a.high - b.high }; }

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

//! All ones where x < 0.
HWY_INLINE byte_vec negative(byte_vec x)
{
    return hn::VecFromMask(bytes(), x < hn::Zero(bytes()));
}

HWY_INLINE wide widen(byte_vec x)
{
#if HWY_TARGET == HWY_SCALAR
    return { hn::PromoteTo(words(), x), hn::PromoteTo(words(), x) };
#elif HWY_ARCH_X86
    const byte_vec sign = negative(x);
    return { hn::BitCast(words(), hn::InterleaveLower(bytes(), x, sign)),
             hn::BitCast(words(), hn::InterleaveUpper(bytes(), x, sign)) };
#else
    const hn::Half<bytes> half;
    return { hn::PromoteTo(words(), hn::LowerHalf(half, x)),
             hn::PromoteTo(words(), hn::UpperHalf(half, x)) };
#endif
}

//! x within ±limit, and 0 for NaN.
HWY_INLINE float_vec bounded(float_vec x, float limit)
{
    const float_vec number = hn::IfThenElseZero(x == x, x);
    return hn::Min(hn::Max(number, hn::Set(floats(), -limit)), hn::Set(floats(), limit));
}

HWY_INLINE void to_fixed(const float* llrs, int16_t* fixed)
{
    const hn::Rebind<int16_t, floats> few_words;
    const float_vec steps = bounded(hn::LoadU(floats(), llrs), max_channel_llr) *
                            hn::Set(floats(), -steps_per_nat);
    hn::StoreU(hn::DemoteTo(few_words, hn::NearestInt(steps)), few_words, fixed);
}

HWY_INLINE float_vec to_float(const int16_t* fixed)
{
    const auto steps = hn::PromoteTo(hn::RebindToSigned<floats>(),
                                     hn::LoadU(hn::Rebind<int16_t, floats>(), fixed));
    return hn::ConvertTo(floats(), steps) * hn::Set(floats(), -1 / steps_per_nat);
}

//! Calls convert(from, to) on whole vectors, without touching memory past either end.
template <int lanes, typename From, typename To, typename Convert>
HWY_INLINE void convert_all(const From* from, int count, To* to, Convert convert)
{
    int at = 0;
    for (; at + lanes <= count; at += lanes)
        convert(from + at, to + at);
    if (at < count) {
        From last_in[lanes] = {};
        To last_out[lanes] = {};
        std::copy(from + at, from + count, last_in);
        std::copy(to + at, to + count, last_out);
        convert(last_in, last_out);
        std::copy_n(last_out, count - at, to + at);
    }
}

} // namespace gr::oddm::fec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
