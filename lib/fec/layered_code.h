// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ldpc.h"

#include <gnuradio/oddm/scheme.h>

#include <optional>

namespace gr::oddm::fec {

/*!
 * LDPC code blocks laid over the delay rows of a frame, as docs/air-format.md specifies:
 * block j of J has the rows j, j + J, ... Neighbouring rows interfere, so a block that is
 * decoded cancels for the others, and the blocks' rates are graded to suit that order.
 */
class layered_code
{
public:
    struct block {
        int first_bit; //!< In the message
        int k;
        std::vector<int> places; //!< Of each bit of its codeword, in the frame
    };

    //! Refuses a message that is empty, or too long for the rows.
    layered_code(int rows, int n, const scheme& scheme, int message_bits);

    //! Whether there is such a code, and each of its blocks decodes when there is no
    //! noise.
    static bool is_possible(int rows, int n, const scheme& scheme, int message_bits);

    int capacity() const { return int(d_scrambling.size()); }
    int message_bits() const { return d_blocks.back().first_bit + d_blocks.back().k; }
    const std::vector<block>& blocks() const { return d_blocks; }
    //! What each place of the frame is XORed with.
    const std::vector<uint8_t>& scrambling() const { return d_scrambling; }

    //! Bits are one a byte. Writes capacity() of them.
    void encode(const uint8_t* message, uint8_t* coded);
    //! Writes only the places of one block.
    void encode_block(std::size_t index, const uint8_t* message, uint8_t* coded);

private:
    std::vector<block> d_blocks;
    std::vector<uint8_t> d_scrambling;
    std::vector<ldpc_encoder> d_encoders;
    std::vector<uint8_t> d_word;
};

} // namespace gr::oddm::fec
