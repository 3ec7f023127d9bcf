// SPDX-License-Identifier: GPL-3.0-or-later
// The update of one row of checks, derived in docs/ldpc.md. Included once for each
// target.
#if defined(ODDM_LDPC_CHECKS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_LDPC_CHECKS_INL_H
#undef ODDM_LDPC_CHECKS_INL_H
#else
#define ODDM_LDPC_CHECKS_INL_H
#endif

#include "ldpc_fixed-inl.h"
#include "ldpc_graph.h"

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

//! Box-plus of all the other edges, from running sums in both directions.
template <int degree>
struct sum_product_rule {
    HWY_INLINE sum_product_rule() {}

    HWY_INLINE void take(int edge, size_vec size)
    {
        if (edge < degree - 1)
            before[edge + 1] = edge == 0 ? size : box_plus(before[edge], size);
    }
    HWY_INLINE size_vec answer(int edge, size_vec size)
    {
        if (edge == degree - 1) {
            after = size;
            return before[edge];
        }
        if (edge == 0)
            return after;
        const size_vec others = box_plus(before[edge], after);
        after = box_plus(after, size);
        return others;
    }

    size_vec before[degree];
    size_vec after;
};

//! The least of the other edges, less an offset.
template <int degree>
struct min_sum_rule {
    HWY_INLINE min_sum_rule() : least(sizes(127)), second(least) {}

    HWY_INLINE void take(int edge, size_vec size)
    {
        second = hn::Min(second, hn::Max(least, size));
        least = hn::Min(least, size);
        if (edge == degree - 1) {
            to_weakest = hn::SaturatedSub(second, sizes(2));
            to_others = hn::SaturatedSub(box_plus(least, second), sizes(1));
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

//! Where one edge of a row finds its posteriors, and where it leaves the new ones.
struct edge_view {
    //! The group from check `first` on. The start of `from` is repeated after its end.
    HWY_INLINE wide load(unsigned first, unsigned lifting) const
    {
        const unsigned at = first + offset;
        return load_wide(from + std::min(at, at - lifting));
    }

    const int16_t* from;
    int16_t* to;
    unsigned offset;
};

//! Replaces a row's messages, which lie by group and then by edge.
template <template <int> class Rule, int degree>
void update_row(const edge_view* edges, int lifting, int16_t* HWY_RESTRICT messages)
{
    for (int first = 0; first < lifting; first += group, messages += degree * group) {
        Rule<degree> rule;
        wide inputs[degree];
        byte_vec parity = hn::Zero(bytes());
#pragma GCC unroll 19
        for (int e = 0; e < degree; e++) {
            inputs[e] =
                sub(edges[e].load(first, lifting), load_wide(messages + e * group));
            const byte_vec input = narrow(inputs[e]);
            parity = hn::Xor(parity, input);
            rule.take(e, hn::BitCast(unsigned_bytes(), hn::Abs(input)));
        }
#pragma GCC unroll 19
        for (int e = degree - 1; e >= 0; e--) {
            const byte_vec input = narrow(inputs[e]);
            const size_vec size =
                rule.answer(e, hn::BitCast(unsigned_bytes(), hn::Abs(input)));
            const byte_vec flip = negative(hn::Xor(parity, input));
            const wide message = widen(hn::Xor(hn::BitCast(bytes(), size), flip) - flip);
            store_wide(message, messages + e * group);
            store_wide(add(inputs[e], message), edges[e].to + first);
        }
    }
}

using row_update = void (*)(const edge_view*, int, int16_t*);

//! Rows have 3 to 10 edges, or 19 in the core of graph 1.
template <template <int> class Rule, int degree = ldpc_graph::max_degree>
row_update update_of_degree(int wanted)
{
    if constexpr (degree > 3)
        if (wanted < degree)
            return update_of_degree<Rule, (degree > 10 ? 10 : degree - 1)>(wanted);
    return update_row<Rule, degree>;
}

} // namespace gr::oddm::fec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
