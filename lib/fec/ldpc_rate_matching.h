// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ldpc_graph.h"

#include <algorithm>

namespace gr::oddm::fec {

//! Whether the n bits go round the circular buffer more than once.
inline bool repeats_bits(const ldpc_graph& graph)
{
    return graph.n > graph.sent_message_bits + graph.sent_parity_bits;
}

/*!
 * Bit selection of TS 38.212 5.4.2.1 for redundancy version 0: the mother codeword less
 * its first two columns and its fillers, read round and round until n bits are out.
 * Calls visit(place among the n, place in the mother codeword, count) for each run.
 */
template <typename Visit>
void for_each_sent_run(const ldpc_graph& graph, Visit visit)
{
    int sent = 0;
    const auto run = [&](int column, int length) {
        const int count = std::min(length, graph.n - sent);
        if (count > 0)
            visit(sent, column * graph.lifting, count);
        sent += count;
    };
    while (sent < graph.n) {
        run(ldpc_graph::punctured_columns, graph.sent_message_bits);
        run(graph.message_columns, graph.sent_parity_bits);
    }
}

} // namespace gr::oddm::fec
