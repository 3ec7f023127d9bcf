// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "soft_demapper.h"

#include <gnuradio/oddm/scheme.h>

namespace gr::oddm::dsp {

constexpr int max_table_bits = 16;
constexpr int max_table_values = 1 << 20;

//! Every block of a scheme, for the algorithms that try them all.
struct block_table {
    //! blocks is [label][symbol], where a label is a block's bits as a number.
    block_table(std::vector<sample> blocks, int block_len);

    int labels() const { return 1 << bits; }

    int block_len;
    int bits;
    std::vector<sample> blocks;
    std::vector<sample> points; //!< The distinct symbols, in the order of first use
    std::vector<int> point_of;  //!< For each of blocks, its index in points
};

//! Exact, at O(2^bits·block_len) a block. Each label counts as a mode.
std::unique_ptr<soft_demapper>
make_table_demapper(std::shared_ptr<const block_table> table, int n);

} // namespace gr::oddm::dsp
