// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "code.h"
#include "convolutional.h"

#include <optional>

namespace gr::oddm::fec {

/*!
 * Between a message and the `capacity` bits of the rows that carry it, for the
 * convolutional codes and for none: it repeats the codeword to fill the rows, interleaves
 * and scrambles. Bits are one a byte, and a positive LLR means 1.
 */
class ODDM_API codec
{
public:
    //! Refuses LDPC.
    codec(code which, int capacity);

    code which() const { return d_code; }
    int capacity() const { return int(d_places.size()); }
    //! The longest message that fits. It may be 0.
    int max_bits() const { return d_max_bits; }

    //! count is from 1 to max_bits().
    void encode(const uint8_t* message, int count, uint8_t* coded);
    void decode(const float* llrs, int count, uint8_t* message);

private:
    int word_length(int count) const { return d_inner ? d_inner->length(count) : count; }

    code d_code;
    std::optional<convolutional_code> d_inner;
    int d_max_bits = 0;
    std::vector<int> d_places;
    std::vector<uint8_t> d_scrambling; //!< By place
    std::vector<uint8_t> d_word;
    std::vector<float> d_sums;
};

} // namespace gr::oddm::fec
