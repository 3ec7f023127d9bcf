// SPDX-License-Identifier: GPL-3.0-or-later
// The update of one row of checks, derived in ldpc_decoder.md. Included once for each
// target.
#if defined(ODDM_LDPC_CHECKS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_LDPC_CHECKS_INL_H
#undef ODDM_LDPC_CHECKS_INL_H
#else
#define ODDM_LDPC_CHECKS_INL_H
#endif

#include "ldpc_fixed-inl.h"

#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::fec::HWY_NAMESPACE {

HWY_INLINE size_vec sizes(uint8_t x) { return hn::Set(unsigned_bytes(), x); }

//! ln(1 + e^(-2x)) in fixed point.
HWY_INLINE size_vec correction(size_vec x)
{
    alignas(16) static constexpr uint8_t table[16] = { 6, 5, 4, 3, 3, 2, 2, 1,
                                                       1, 1, 1, 1, 0, 0, 0, 0 };
    const size_vec index = hn::Min(x, sizes(15));
#if HWY_TARGET == HWY_SCALAR
    return sizes(table[hn::GetLane(index)]);
#else
    return hn::TableLookupBytes(hn::LoadDup128(unsigned_bytes(), table), index);
#endif
}

//! The size of the LLR of the XOR of two bits, from the sizes of theirs.
HWY_INLINE size_vec box_plus(size_vec a, size_vec b)
{
    const size_vec least = hn::Min(a, b), mean = hn::AverageRound(a, b);
    return least + correction(mean) - correction(mean - least);
}

/*
 * A rule is given the sizes of a check's inputs in rising order of edge, and is then
 * asked in falling order for the size of its answer to each. Answers are below 128.
 */

//! Box-plus of all the other edges, from running sums in both directions. Even and odd
//! edges form two chains, which the processor can work on at once.
struct sum_product_rule {
    using format = format_16;

    template <int degree>
    struct check {
        HWY_INLINE check() {}

        HWY_INLINE void take(int edge, size_vec size)
        {
            up_to[edge] = edge < 2 ? size : box_plus(up_to[edge - 2], size);
        }
        HWY_INLINE size_vec answer(int edge, size_vec size)
        {
            size_vec& later = rest[edge % 2];
            if (edge >= degree - 2)
                later = up_to[edge == degree - 1 ? degree - 2 : degree - 1];
            if (edge < 2)
                return later;
            const size_vec others = box_plus(up_to[edge - 2], later);
            later = box_plus(later, size);
            return others;
        }

        size_vec up_to[degree]; //!< Of an edge and the earlier ones of its chain
        size_vec rest[2];       //!< Of a chain's later edges, and the whole other chain
    };
};

//! The least of the other edges, less an offset that grows when the next is close.
struct min_sum_rule {
    using format = format_8;
    //! Over a channel LLR, and under what a saturated posterior keeps without it.
    static constexpr uint8_t max_size = 60;

    template <int degree>
    struct check {
        HWY_INLINE check() : least(sizes(max_size)), second(least) {}

        HWY_INLINE void take(int edge, size_vec size)
        {
            second = hn::Min(second, hn::Max(least, size));
            least = hn::Min(least, size);
            if (edge == degree - 1) {
                const size_vec offset = sizes(degree > 5 ? 2 : 1);
                const size_vec half_gap = hn::AverageRound(second - least, sizes(0));
                const size_vec if_close = hn::SaturatedSub(sizes(3), half_gap);
                to_weakest = hn::SaturatedSub(second, offset);
                to_others = hn::SaturatedSub(least, hn::Max(offset, if_close));
            }
        }
        HWY_INLINE size_vec answer(int, size_vec size)
        {
            return hn::IfThenElse(size == least, to_weakest, to_others);
        }

        size_vec least;
        size_vec second;
        size_vec to_weakest;
        size_vec to_others;
    };
};

//! Where one edge of a row finds its posteriors, and where it leaves the new ones.
template <typename Format>
struct edge_view {
    //! The group from check `first` on. The start of `from` is repeated after its end.
    HWY_INLINE typename Format::vec load(unsigned first, unsigned lifting) const
    {
        const unsigned at = first + offset;
        return Format::load(from + (at < lifting ? at : at - lifting));
    }

    const typename Format::value* from;
    typename Format::value* to;
    unsigned offset;
};

//! Replaces a row's messages, which lie by group and then by edge.
template <typename Rule, int degree, typename Format = typename Rule::format>
void update_row(const edge_view<Format>* edges,
                int lifting,
                int8_t* HWY_RESTRICT messages)
{
    for (int first = 0; first < lifting; first += group, messages += degree * group) {
        typename Rule::template check<degree> check;
        typename Format::vec inputs[degree];
        byte_vec parity = hn::Zero(bytes());
#pragma GCC unroll 19
        for (int e = 0; e < degree; e++) {
            const byte_vec old = hn::Load(bytes(), messages + e * group);
            inputs[e] =
                Format::sub(edges[e].load(first, lifting), Format::from_bytes(old));
            const byte_vec input = Format::to_bytes(inputs[e]);
            parity = hn::Xor(parity, input);
            check.take(e, hn::BitCast(unsigned_bytes(), hn::Abs(input)));
        }
#pragma GCC unroll 19
        for (int e = degree - 1; e >= 0; e--) {
            const byte_vec input = Format::to_bytes(inputs[e]);
            const size_vec size =
                check.answer(e, hn::BitCast(unsigned_bytes(), hn::Abs(input)));
            // As bytes, -(128 + size) is 128 - size.
            const byte_vec message = with_sign(
                hn::BitCast(bytes(), size + sizes(Format::bias)), hn::Xor(parity, input));
            const auto sum = Format::add(inputs[e], Format::from_bytes(message));
            Format::store(sum, edges[e].to + first);
            hn::Store(
                Format::added(message, inputs[e], sum), bytes(), messages + e * group);
        }
    }
}

//! Rows have 3 to 10 edges, or 19 in the core of graph 1.
template <typename Rule>
auto update_of_degree(int degree)
{
    static constexpr std::array updates = { update_row<Rule, 3>, update_row<Rule, 4>,
                                            update_row<Rule, 5>, update_row<Rule, 6>,
                                            update_row<Rule, 7>, update_row<Rule, 8>,
                                            update_row<Rule, 9>, update_row<Rule, 10>,
                                            update_row<Rule, 19> };
    return updates[std::min(degree, 11) - 3];
}

} // namespace gr::oddm::fec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
