// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/codec.h"

#include <gnuradio/oddm/pulse.h>
#include <gnuradio/oddm/scheme.h>

#include <array>

// Where things lie in a burst of air format 1. docs/air-format.md is the specification.
namespace gr::oddm::radio {

//! The preamble repeats one sequence, and each repeat is the last times one of these
//! signs.
constexpr int preamble_period = 48;
constexpr std::array preamble_changes{ 1, 1, -1, 1, -1, -1, -1, 1 };
constexpr int preamble_len = preamble_period * int(preamble_changes.size() + 1);

std::vector<sample> preamble();

//! With the default pilot taps if it has none, and the cyclic prefix of format 1.
frame with_air_pilots(const frame& any);

//! Refuses a pulse that is not a root-raised cosine.
const pulse& air_pulse(const pulse& pulse);

//! The rows of a frame: header, payload, pilots.
struct ODDM_API format1 {
    explicit format1(const oddm::frame& any);

    int header_bits() const { return 2 * header_rows * frame.n(); }
    int payload_rows() const { return frame.data_rows() - header_rows; }
    int payload_bits(const scheme& rows) const
    {
        return payload_rows() * rows.bits_per_row(frame.n());
    }
    //! The bytes that a frame carries. Refuses a frame too small for a fragment of a
    //! packet.
    int payload_bytes(const scheme& rows, const std::string& code) const;
    int burst_len(const pulse& pulse) const;

    oddm::frame frame;
    int header_rows;
    scheme::sptr header_scheme = scheme::qam(4);
};

} // namespace gr::oddm::radio
