// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_shaper.h"
#include "fec/codec.h"
#include "fec/layered_code.h"
#include "format2.h"
#include "header.h"

namespace gr::oddm::radio {

//! Payloads to the symbols of bursts in air format 2, all of one mode.
class ODDM_API format2_builder
{
public:
    //! Refuses a mode that the frame has no room for.
    format2_builder(const format2& rows, const burst_mode& mode);

    //! The bytes of segments that a full burst holds.
    int room() const;
    double best_backoff_db() const
    {
        return radio::best_backoff_db(*d_scheme, d_mode.code);
    }

    //! The shortest burst that holds 1 to room() bytes of segments, with its preamble.
    void build(const bytes& payload, int sequence, std::vector<sample>& symbols);

private:
    struct length {
        int slots;
        int message_bytes;
    };

    void encode(const length& chosen, const bytes& message, bytes& coded);

    format2 d_format;
    burst_mode d_mode;
    scheme::sptr d_scheme;
    std::vector<length> d_lengths; //!< Longest first
    std::vector<sample> d_preamble = chirp_preamble();
    int d_coded_slots = 0; //!< For which one of the next two is made
    std::optional<fec::layered_code> d_ldpc;
    std::optional<fec::codec> d_other_code;
};

} // namespace gr::oddm::radio
