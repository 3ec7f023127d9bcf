// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "segments.h"

#include <deque>

namespace gr::oddm::radio {

//! Packets that wait to be sent, each with a `Note`. It cuts and joins them to payloads.
template <typename Note>
class packet_packer
{
public:
    void push(bytes data, Note note)
    {
        d_bytes += data.size();
        d_packets.emplace_back(std::move(data), std::move(note));
    }

    std::size_t size() const { return d_packets.size(); }
    //! Of all packets that are not sent to their end.
    std::size_t waiting_bytes() const { return d_bytes; }
    const Note& front() const { return d_packets.front().second; }
    //! Whether an earlier payload holds the first bytes of the first packet.
    bool front_is_begun() const { return d_offset > 0; }

    //! Up to `room` bytes of segments: the first packet, and those behind it that fit and
    //! for whose note `joins` is true.
    template <typename Joins>
    bytes take(int room, Joins joins)
    {
        bytes payload;
        while (size() > 0 && (payload.empty() || joins(front()))) {
            const bytes& data = d_packets.front().first;
            d_offset = append_segment(payload, room, data, d_offset);
            if (d_offset < data.size())
                break;
            d_bytes -= data.size();
            d_packets.pop_front();
            d_offset = 0;
        }
        return payload;
    }

private:
    std::deque<std::pair<bytes, Note>> d_packets;
    std::size_t d_offset = 0;
    std::size_t d_bytes = 0;
};

} // namespace gr::oddm::radio
