// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "early_termination.h"
#include "fec/layered_code.h"
#include "loop.h"

#include <functional>

namespace gr::oddm::dsp {

/*!
 * The LDPC half of the turbo equalizer. Each round it runs a few sweeps on the blocks
 * that are still open, whose check messages last from round to round. A block with
 * information to spare gets the fast min-sum rule, and any other the sum-product rule.
 */
class turbo_decoder final : public outer_decoder
{
public:
    //! A `padded` message ends in any number of zero bytes, which help to decode it.
    turbo_decoder(
        int rows, int n, const scheme& scheme, int message_bits, bool padded = false);

    fec::layered_code& code() { return d_code; }

    //! Begins a frame. `accepts` may check the CRC of a message whose parity checks hold.
    //! Without `iterative`, each decode() starts afresh and runs to its end.
    void start(bool iterative,
               std::function<bool(const std::vector<uint8_t>&)> accepts = {});
    bool decode(const std::vector<float>& llrs, bool last) override;
    const float* priors() override;
    bool is_hopeless(bool has_rival = false) const override
    {
        return d_progress.is_due(has_rival);
    }
    const early_termination& progress() const { return d_progress; }
    //! The best guess so far, one bit a byte.
    const std::vector<uint8_t>& message() const { return d_message; }

private:
    enum class state { fresh, open, decoded, published };
    struct block_state {
        fec::ldpc_decoder decoder;
        std::vector<float> signs; //!< Of the scrambling, for each bit of the codeword
        state stage;
        float information; //!< Of the last LLRs, in bits a coded bit
    };

    //! Adds to d_word what the padding says of its bits.
    void add_padding();
    void decode_block(std::size_t index, const float* llrs, bool last);

    fec::layered_code d_code;
    std::vector<block_state> d_blocks;
    std::function<bool(const std::vector<uint8_t>&)> d_accepts;
    bool d_iterative = true;
    early_termination d_progress;
    int d_padding_last = 0; //!< In the last block's codeword: the end of the message
    std::vector<float> d_padding; //!< What it adds to the LLRs, from there backwards
    std::vector<float> d_word;
    std::vector<float> d_priors;
    std::vector<uint8_t> d_coded;
    std::vector<uint8_t> d_message;
};

} // namespace gr::oddm::dsp
