// SPDX-License-Identifier: GPL-3.0-or-later
// The encoder only copies and XORs runs of bytes, which every baseline does in vectors.
#include "ldpc.h"

#include "ldpc_rate_matching.h"

#include <cstring>

namespace gr::oddm::fec {
namespace {

using block = uint8_t __attribute__((vector_size(16), aligned(1), may_alias));
constexpr int step = 4 * sizeof(block);
constexpr int column_stride(int lifting) { return 2 * lifting + step; }

} // namespace

ldpc_encoder::ldpc_encoder(ldpc_graph graph)
    : d_graph(std::move(graph)),
      d_mother(d_graph.columns() * d_graph.lifting + step),
      d_doubled((d_graph.message_columns + ldpc_graph::core_rows) *
                column_stride(d_graph.lifting))
{
}

uint8_t* ldpc_encoder::column(int index)
{
    return &d_doubled[index * column_stride(d_graph.lifting)];
}

void ldpc_encoder::set_column(int index, const uint8_t* bits)
{
    std::memcpy(column(index), bits, d_graph.lifting);
    std::memcpy(column(index) + d_graph.lifting, bits, d_graph.lifting);
}

//! Writes a row's checks over the first columns alone, and up to `step` bytes of waste.
void ldpc_encoder::sum_row(int row, int known_columns, uint8_t* sum)
{
    const uint8_t* terms[ldpc_graph::max_degree];
    int count = 0;
    const auto* edges = d_graph.row(row);
    for (; count < d_graph.degree(row) && edges[count].column < known_columns; count++)
        terms[count] = column(edges[count].column) + edges[count].shift;
    for (int at = 0, end = d_graph.lifting; at < end; at += step) {
        block total[4] = {};
        for (int term = 0; term < count; term++)
            for (int i = 0; i < 4; i++)
                total[i] ^= reinterpret_cast<const block*>(terms[term] + at)[i];
        std::memcpy(sum + at, total, step);
    }
}

void ldpc_encoder::encode(const uint8_t* message, uint8_t* word)
{
    const int z = d_graph.lifting, first = d_graph.message_columns;
    uint8_t* const mother = d_mother.data();
    std::transform(message, message + d_graph.k, mother, [](uint8_t b) { return b & 1; });
    for (int index = 0; index < first; index++)
        set_column(index, mother + index * z);

    // In the sum of the core rows, all parity cancels but one shift of its first column:
    // that column has three edges there, two of them with the same shift.
    uint8_t total[2 * ldpc_graph::max_lifting] = {}, sum[ldpc_graph::max_lifting];
    int shift = 0;
    for (int row = 0; row < ldpc_graph::core_rows; row++) {
        sum_row(row, first, sum);
        for (int i = 0; i < z; i++)
            total[i] ^= sum[i];
        for (int i = 0; i < d_graph.degree(row); i++)
            if (d_graph.row(row)[i].column == first)
                shift ^= d_graph.row(row)[i].shift;
    }
    std::rotate_copy(total, total + (z - shift) % z, total + z, mother + first * z);
    set_column(first, mother + first * z);

    // Each further column is the last of a row, and has no shift there.
    for (int index = 1; index < d_graph.rows(); index++) {
        const bool in_core = index < ldpc_graph::core_rows;
        uint8_t* const parity = mother + (first + index) * z;
        sum_row(in_core ? index - 1 : index, first + index, parity);
        if (in_core)
            set_column(first + index, parity);
    }
    for_each_sent_run(d_graph, [&](int sent, int at, int count) {
        std::memcpy(word + sent, mother + at, count);
    });
}

} // namespace gr::oddm::fec
