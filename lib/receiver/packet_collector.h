// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/reassembler.h"

#include <gnuradio/oddm/radio_options.h>

#include <mutex>

namespace gr::oddm::radio {

//! Joins the segments of frames to packets, and keeps the counts. Any thread may count.
class packet_collector
{
public:
    //! Returns the packets that this frame completes.
    std::vector<bytes> take(parsed_payload& payload)
    {
        std::vector<bytes> packets;
        for (auto& segment : payload.segments)
            if (auto packet = d_reassembler.take(std::move(segment)))
                packets.push_back(std::move(*packet));
        count([&](receive_counts& counts) {
            counts.frames_seen++;
            (payload.intact ? counts.frames_good : counts.frames_bad)++;
            counts.packets += packets.size();
            counts.packets_incomplete = d_reassembler.given_up();
        });
        return packets;
    }

    //! At the end of the stream, packets that still lack fragments are given up.
    void close()
    {
        d_reassembler.close();
        count([&](receive_counts& counts) {
            counts.packets_incomplete = d_reassembler.given_up();
        });
    }

    template <typename Change>
    void count(Change change)
    {
        const std::lock_guard lock(d_mutex);
        change(d_counts);
    }

    receive_counts counts() const
    {
        const std::lock_guard lock(d_mutex);
        return d_counts;
    }

private:
    reassembler d_reassembler;
    mutable std::mutex d_mutex;
    receive_counts d_counts;
};

} // namespace gr::oddm::radio
