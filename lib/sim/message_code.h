// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/checks.h"
#include "fec/codec.h"
#include "receiver/turbo_decoder.h"

namespace gr::oddm::sim {

//! The longest message that a code fits into a simulated frame. It has no CRC.
class message_code
{
public:
    message_code(const fec::code& code, const frame& frame, const scheme& scheme)
        : d_message_bits(scheme.bits_per_frame(frame))
    {
        if (code.number == fec::code::none)
            return;
        const int capacity = d_message_bits;
        d_llrs.resize(capacity);
        if (code.is_ldpc()) {
            d_message_bits = int(int64_t(capacity) * code.numerator / code.denominator);
            d_turbo.emplace(frame.data_rows(), frame.n(), scheme, d_message_bits);
        } else if ((d_message_bits =
                        d_convolutional.emplace(code, capacity).max_bits()) == 0) {
            dsp::refuse(
                "a frame of ", capacity, " bits is too small for the code's tail");
        }
    }

    int message_bits() const { return d_message_bits; }
    bool is_none() const { return d_llrs.empty(); }
    //! Null unless the code has soft output.
    dsp::turbo_decoder* turbo() { return d_turbo ? &*d_turbo : nullptr; }

    void encode(const uint8_t* message, uint8_t* coded)
    {
        if (d_turbo)
            d_turbo->code().encode(message, coded);
        else if (d_convolutional)
            d_convolutional->encode(message, d_message_bits, coded);
        else
            std::copy_n(message, d_message_bits, coded);
    }

    //! Where the LLRs go that decode() reads. Without a code it is null, and decode()
    //! does nothing.
    float* llrs() { return is_none() ? nullptr : d_llrs.data(); }
    void decode(uint8_t* message)
    {
        if (d_convolutional)
            d_convolutional->decode(d_llrs.data(), d_message_bits, message);
        if (!d_turbo)
            return;
        d_turbo->start(false);
        d_turbo->decode(d_llrs, true);
        std::copy(d_turbo->message().begin(), d_turbo->message().end(), message);
    }

private:
    int d_message_bits;
    std::vector<float> d_llrs;
    std::optional<fec::codec> d_convolutional;
    std::optional<dsp::turbo_decoder> d_turbo;
};

} // namespace gr::oddm::sim
