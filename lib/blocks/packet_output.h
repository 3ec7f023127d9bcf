// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pmt_fields.h"
#include "radio/format/header.h"
#include "radio/format/reassembler.h"

#include <gnuradio/oddm/radio.h>

#include <mutex>

namespace gr::oddm {

//! Publishes the packets of each frame on port "pdus", and keeps the counts.
class packet_output
{
public:
    explicit packet_output(gr::block& block) : d_block(block) {}

    static pmt::pmt_t port() { return pmt::intern("pdus"); }

    //! Each packet carries the report of the frame that completed it.
    void deliver(const pmt::pmt_t& report, radio::parsed_payload& payload)
    {
        std::vector<radio::bytes> packets;
        for (auto& segment : payload.segments)
            if (auto packet = d_reassembler.take(std::move(segment)))
                packets.push_back(std::move(*packet));
        count([&](receive_counts& counts) {
            counts.frames_seen++;
            (payload.intact ? counts.frames_good : counts.frames_bad)++;
            counts.packets += packets.size();
            counts.packets_incomplete = d_reassembler.given_up();
            if (pmt::is_null(field(report, "length")))
                return;
            for (const auto& [name, figure] : { std::pair{ "snr_db", &counts.snr_db },
                                                std::pair{ "cfo_hz", &counts.cfo_hz } })
                if (const auto value = field(report, name); is_real_number(value))
                    *figure = pmt::to_double(value);
        });
        for (const auto& packet : packets)
            d_block.message_port_pub(
                port(), pmt::cons(report, pmt::init_u8vector(packet.size(), packet)));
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
    gr::block& d_block;
    radio::reassembler d_reassembler;
    mutable std::mutex d_mutex;
    receive_counts d_counts;
};

//! Logs why frames cannot be read, without repeating itself.
class frame_complaints
{
public:
    void log(gr::logger& logger, const std::string& cause)
    {
        if (!cause.empty() && cause != d_last)
            logger.error("a frame cannot be read: {:s}", d_last = cause);
    }

private:
    std::string d_last;
};

} // namespace gr::oddm
