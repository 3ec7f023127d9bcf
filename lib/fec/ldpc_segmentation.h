// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::oddm::fec {

constexpr int block_crc_bits = 24;

//! One code block's share of a message.
struct code_block {
    int message_bits;
    int k; //!< With its CRC, if it has one
    int n;
};

struct segmentation {
    int base_graph;
    std::vector<code_block> blocks;
};

/*!
 * Cuts k bits into code blocks as TS 38.212 5.2.2 does, and shares n among them as
 * 5.4.2.1 does for one bit a symbol. The standard only has sizes that the blocks share
 * evenly; of any other, the last blocks take one bit more.
 */
segmentation segment(int k, int n);

//! CRC-24B of TS 38.212 5.1. It is 0 for bits that end with their own.
uint32_t crc_24b(const uint8_t* bits, int count);

//! Writes the CRC of `count` bits after them.
void append_crc_24b(uint8_t* bits, int count);

} // namespace gr::oddm::fec
