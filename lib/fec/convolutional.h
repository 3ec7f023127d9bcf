// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace gr::fec {
class generic_decoder;
}

namespace gr::oddm::fec {

//! The terminated K = 7 code of gr-fec, punctured, with gr-fec's Viterbi decoder.
class convolutional_code
{
public:
    //! `kept` is one period of the puncturing, such as "1110".
    explicit convolutional_code(std::string kept) : d_kept(std::move(kept)) {}

    //! The bits in the codeword of a message of `count`.
    int length(int count) const;
    //! Leaves the codeword at the start of `word`.
    void encode(const uint8_t* message, int count, std::vector<uint8_t>& word) const;
    //! Takes length(count) LLRs, and may change them.
    void decode(std::vector<float>& llrs, int count, uint8_t* message);

private:
    std::string d_kept;
    std::shared_ptr<gr::fec::generic_decoder> d_decoder;
    int d_decoder_bits = 0;
    std::vector<uint8_t> d_soft_bits;
};

} // namespace gr::oddm::fec
