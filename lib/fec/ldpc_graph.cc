// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_graph.h"

#include "core/checks.h"

#include <algorithm>

namespace gr::oddm::fec {
namespace {

struct lifting_size {
    int size;
    int set;
};

//! Table 5.3.2-1: each set is an odd number, or 2, times the powers of two.
lifting_size smallest_lifting(int at_least)
{
    constexpr int smallest_of_set[] = { 2, 3, 5, 7, 9, 11, 13, 15 };
    lifting_size best{ 2 * ldpc_graph::max_lifting, 0 };
    for (int set = 0; set < 8; set++) {
        int size = smallest_of_set[set];
        while (size < at_least)
            size *= 2;
        if (size < best.size)
            best = { size, set };
    }
    return best;
}

//! Kb of TS 38.212 5.2.2: the columns over which the message is spread.
int filled_columns(int base_graph, int k)
{
    return base_graph == 1 ? 22 : k > 640 ? 10 : k > 560 ? 9 : k > 192 ? 8 : 6;
}

int graph_of_one_block(int k, int n)
{
    return k < 1 || k > max_ldpc_k_of_graph_2 ? 1 : standard_base_graph(k, n);
}

} // namespace

int standard_base_graph(long long k, long long n)
{
    return k <= 292 || (k <= 3824 && 100 * k <= 67 * n) || 4 * k <= n ? 2 : 1;
}

ldpc_graph::ldpc_graph(int k, int n) : ldpc_graph(k, n, graph_of_one_block(k, n)) {}

ldpc_graph::ldpc_graph(int k, int n, int base_graph)
    : k(k), n(n), base_graph(base_graph), message_columns(base_graph == 1 ? 22 : 10)
{
    dsp::in_range("k", k, 1, base_graph == 1 ? max_ldpc_k : max_ldpc_k_of_graph_2);
    dsp::in_range("n", n, k + 1, max_ldpc_n);
    const int kb = filled_columns(base_graph, k);
    const auto [size, set] = smallest_lifting((k + kb - 1) / kb);
    lifting = size;

    const base_entry* entry = base_graph == 1 ? base_graph_1.data() : base_graph_2.data();
    const base_entry* const end =
        entry + (base_graph == 1 ? base_graph_1.size() : base_graph_2.size());
    sent_message_bits = std::max(k - punctured_columns * lifting, 0);
    sent_parity_bits = std::min(n - sent_message_bits, (end[-1].row + 1) * lifting);
    const int used_rows = std::max((sent_parity_bits + lifting - 1) / lifting, core_rows);

    edges.reserve(end - entry);
    row_starts.reserve(used_rows + 1);
    for (int row = 0; row < used_rows; row++) {
        row_starts.push_back(int(edges.size()));
        const base_entry* const row_end =
            std::find_if(entry, end, [&](const base_entry& e) { return e.row != row; });
        // The decoder has kernels for 3 to 10 edges, and for 19.
        const auto degree = row_end - entry;
        for (auto spare = degree > 10 ? 0 : degree - 3; entry != row_end; entry++) {
            const bool only_fillers =
                entry->column < message_columns && entry->column * lifting >= k;
            if (!only_fillers || spare-- <= 0)
                edges.push_back({ entry->column, entry->shifts[set] % lifting });
        }
    }
    row_starts.push_back(int(edges.size()));
}

int ldpc_graph::checks(int row) const
{
    return row < core_rows ? lifting
                           : std::min(lifting, sent_parity_bits - row * lifting);
}

} // namespace gr::oddm::fec
