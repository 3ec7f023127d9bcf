// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/layered_code.h"
#include "loop.h"
#include "prospects.h"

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
    //! A `thrifty` one gives up as prospects::is_out_of_reach() says.
    turbo_decoder(
        int rows, int n, const scheme& scheme, int message_bits, bool thrifty = false);

    fec::layered_code& code() { return d_code; }

    //! Begins a frame. `accepts` may check the CRC of a message whose parity checks hold.
    //! Without `iterative`, each decode() starts afresh and runs to its end.
    void start(bool iterative,
               std::function<bool(const std::vector<uint8_t>&)> accepts = {});
    bool decode(const std::vector<float>& llrs, bool last) override;
    const float* priors() override;
    bool is_hopeless(int most_rounds) const override
    {
        return d_thrifty ? d_prospects.is_out_of_reach(most_rounds)
                         : d_prospects.has_stalled();
    }
    bool is_close() const { return d_prospects.is_close(); }
    bool began_steeply() const { return d_prospects.began_steeply(); }

    //! The best guess so far, one bit a byte.
    const std::vector<uint8_t>& message() const { return d_message; }

private:
    enum class progress { fresh, open, decoded, published };
    struct block_state {
        fec::ldpc_decoder decoder;
        std::vector<float> signs; //!< Of the scrambling, for each bit of the codeword
        progress stage;
        float information; //!< Of the last LLRs, in bits a coded bit
    };

    void decode_block(std::size_t index, const float* llrs, bool last);

    fec::layered_code d_code;
    std::vector<block_state> d_blocks;
    std::function<bool(const std::vector<uint8_t>&)> d_accepts;
    bool d_iterative = true;
    bool d_thrifty;
    prospects d_prospects;
    std::vector<float> d_word;
    std::vector<float> d_priors;
    std::vector<uint8_t> d_coded;
    std::vector<uint8_t> d_message;
};

} // namespace gr::oddm::dsp
