// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/bytes.h"
#include <gnuradio/oddm/api.h>

#include <algorithm>
#include <optional>

// How packets lie in the payloads of frames.
namespace gr::oddm::radio {

constexpr int max_packet = 65535;
//! The bytes round a whole packet, and round a fragment of one.
constexpr int whole_overhead = 8;
constexpr int fragment_overhead = 14;

//! That a payload of `room` bytes holds whole.
constexpr int longest_packet(int room)
{
    return std::min(room - whole_overhead, max_packet);
}

/*!
 * Appends as much of a packet, from `offset` on, as keeps the payload within `room`
 * bytes. Returns the new offset. A packet that fits an empty frame is never split.
 */
ODDM_API std::size_t
append_segment(bytes& payload, int room, const bytes& packet, std::size_t offset);

struct segment {
    int total;
    int offset;
    uint32_t packet_crc; //!< Of a packet that was split
    bytes data;
};

struct parsed_payload {
    std::vector<segment> segments; //!< Those whose CRC holds
    bool intact = false;
};

parsed_payload parse_payload(const bytes& payload);

//! In format 2 a sequence number comes before the segments, and zeros follow them.
constexpr int sequence_bytes = 2;
//! The message of `size` bytes that carries a payload.
bytes padded_message(const bytes& payload, int sequence, int size);
parsed_payload parse_message(bytes message);

} // namespace gr::oddm::radio
