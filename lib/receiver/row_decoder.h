// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/header.h"
#include "turbo_decoder.h"

namespace gr::oddm::radio {

//! The scheme and the code of some rows of a frame, such as its header's or its
//! payload's.
class row_decoder final : public dsp::outer_decoder
{
public:
    //! Only LDPC needs message_bits here. For `padded`, see turbo_decoder.
    row_decoder(dsp::row_range rows,
                int n,
                scheme::sptr scheme,
                fec::code code,
                int message_bits,
                bool padded = false);

    dsp::row_range rows() const { return d_rows; }
    dsp::row_content content() const { return d_scheme; }
    //! Null for the codes without soft output.
    const dsp::early_termination* progress() const
    {
        return d_ldpc ? &d_ldpc->progress() : nullptr;
    }

    //! Begins a frame, and refuses a message that the rows cannot hold. `accepts` checks
    //! the CRCs of a message. The rest is as in turbo_decoder::start().
    void
    start(int message_bytes, bool iterative, std::function<bool(const bytes&)> accepts);
    bool decode(const std::vector<float>& llrs, bool last) override;
    const float* priors() override { return d_ldpc ? d_ldpc->priors() : nullptr; }
    bool is_hopeless(bool has_rival = false) const override
    {
        // Codes without soft output show no progress, so a rival takes over after a
        // round.
        return d_ldpc ? d_ldpc->is_hopeless(has_rival) : has_rival;
    }

    //! The best guess so far, one bit a byte.
    const bytes& bits() const { return d_ldpc ? d_ldpc->message() : d_bits; }
    //! Makes the rows known, as those bits encode.
    void publish(dsp::beliefs& f);

private:
    dsp::row_range d_rows;
    dsp::row_scheme d_scheme;
    std::optional<dsp::turbo_decoder> d_ldpc;
    std::optional<fec::codec> d_other_code;
    std::function<bool(const bytes&)> d_accepts;
    bytes d_bits;
};

//! Refuses a message of so many bytes, as a header announces it, if the code has no room.
void check_length(const fec::codec& coder, int length);

} // namespace gr::oddm::radio
