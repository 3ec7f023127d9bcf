// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/codec.h"
#include "fec/layered_code.h"
#include "format/header.h"
#include "format/layout2.h"

namespace gr::oddm::radio {

//! Payloads to the symbols of bursts in air format 2, all of one mode.
class ODDM_API burst_builder
{
public:
    //! Refuses a mode that the frame has no room for.
    burst_builder(const layout2& rows, const burst_mode& mode);

    //! The bytes of segments that a full burst holds.
    int room() const;
    //! The longest packet that a full burst holds.
    int packet_bytes() const;

    //! The shortest burst that holds 1 to room() bytes of segments, with its preamble.
    void build(const bytes& payload, int sequence, std::vector<sample>& symbols);

private:
    struct length {
        int slots;
        int message_bytes;
    };

    void encode(const length& chosen, const bytes& message, bytes& coded);

    layout2 d_layout;
    burst_mode d_mode;
    scheme::sptr d_scheme;
    std::vector<length> d_lengths; //!< Longest first
    std::vector<sample> d_preamble = chirp_preamble();
    int d_coded_slots = 0; //!< For which one of the next two is made
    std::optional<fec::layered_code> d_ldpc;
    std::optional<fec::codec> d_other_code;
};

} // namespace gr::oddm::radio
