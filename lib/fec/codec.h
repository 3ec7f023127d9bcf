// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace gr::fec {

class generic_decoder;
} // namespace gr::fec

namespace gr::oddm::radio {

//! The values are those of the header. The others up to 15 are free for new codes.
enum class code { none = 0, rate_1_2 = 1, rate_2_3 = 2, rate_3_4 = 3 };
constexpr int known_codes = 4;

//! Refuses any name but "none", "1/2", "2/3" and "3/4".
code code_named(const std::string& name);
const char* name_of(code which);

/*!
 * Between a message and the `capacity` bits of the rows that carry it: gr-fec's
 * convolutional code, puncturing, repetition to fill the rows, interleaving and
 * scrambling. Bits are one a byte, and a positive LLR means 1.
 */
class codec
{
public:
    codec(code which, int capacity);

    code which() const { return d_code; }
    int capacity() const { return int(d_places.size()); }
    //! The longest message that fits. It may be 0.
    int max_bits() const { return d_max_bits; }

    //! count is from 1 to max_bits().
    void encode(const uint8_t* message, int count, uint8_t* coded);
    void decode(const float* llrs, int count, uint8_t* message);

private:
    //! The bits of a message's codeword before puncturing, and after.
    int unpunctured(int count) const;
    int punctured(int count) const;

    code d_code;
    std::string d_kept; //!< One period of the puncturing
    int d_max_bits = 0;
    std::vector<int> d_places;
    std::vector<uint8_t> d_scrambling; //!< By place

    std::shared_ptr<fec::generic_decoder> d_decoder;
    std::vector<uint8_t> d_word;
    std::vector<float> d_sums;
};

} // namespace gr::oddm::radio
