// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace gr::oddm::fec {

constexpr int max_ldpc_k = 8448;
constexpr int max_ldpc_k_of_graph_2 = 3840;
constexpr int max_ldpc_n = 1 << 24;

struct base_entry {
    uint8_t row;
    uint8_t column;
    uint16_t shifts[8];
};

extern const std::array<base_entry, 316> base_graph_1;
extern const std::array<base_entry, 197> base_graph_2;

//! The base graph that TS 38.212 7.2.2 gives k bits sent as n.
int standard_base_graph(long long k, long long n);

/*!
 * The parity-check matrix of one code block, cut to the rows that n sent bits reach.
 *
 * The mother codeword is columns() groups of `lifting` bits: the message, filler zeros up
 * to message_columns, four columns of core parity, and one more for each further row.
 */
struct ldpc_graph {
    //! Check i of the row takes bit (i + shift) mod lifting of the column.
    struct edge {
        int column;
        int shift;
    };
    static constexpr int core_rows = 4;
    static constexpr int punctured_columns = 2;
    static constexpr int max_degree = 19;
    static constexpr int max_lifting = 384;

    //! The standard's choice for a lone block. One too long for graph 2 takes graph 1.
    ldpc_graph(int k, int n);
    //! For a block of a segmented message, which decides the graph.
    ldpc_graph(int k, int n, int base_graph);

    int rows() const { return int(row_starts.size()) - 1; }
    int columns() const { return message_columns + rows(); }
    int degree(int row) const { return row_starts[row + 1] - row_starts[row]; }
    const edge* row(int index) const { return &edges[row_starts[index]]; }
    //! The last row lacks the checks whose parity bit is not sent.
    int checks(int row) const;

    int k;
    int n;
    int base_graph;
    int lifting;
    int message_columns;
    int sent_message_bits;
    int sent_parity_bits; //!< Not counting repeats
    //! By row, then column. Most edges of columns that hold only fillers are left out.
    std::vector<edge> edges;
    std::vector<int> row_starts;
};

} // namespace gr::oddm::fec
