// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/bytes.h"

#include <gnuradio/logger.h>
#include <gnuradio/oddm/radio.h>

#include <atomic>
#include <deque>
#include <functional>
#include <mutex>

namespace gr::oddm {

struct queued_packet {
    radio::bytes data;
    pmt::pmt_t metadata;
    pmt::pmt_t time; //!< Its tx_time in the one form that UHD takes, or nil
};

/*!
 * The packets that wait to be sent, and the sender's counts. It knows nothing of bursts.
 * Only counts() and set_bound() may be called from other threads than the block's.
 */
class packet_queue
{
public:
    explicit packet_queue(gr::logger& logger) : d_logger(logger) {}

    //! `check` refuses the metadata of a PDU that cannot be sent.
    void set_check(std::function<void(const pmt::pmt_t&)> check)
    {
        d_check = std::move(check);
    }
    //! Takes a PDU. One that is malformed, or would pass the bound, is logged and
    //! counted.
    void offer(const pmt::pmt_t& message);
    //! Takes 1 to 65535 bytes whatever the bound, from a caller that holds itself back.
    void push(radio::bytes data, const pmt::pmt_t& metadata);
    //! Logs and counts a packet that cannot be sent.
    void refuse(const std::string& cause);

    bool empty() const { return d_packets.empty(); }
    const queued_packet& front() const { return d_packets.front(); }
    //! Whether an earlier frame holds the first bytes of front().
    bool front_is_begun() const { return d_offset > 0; }
    //! Of all packets that are not sent to their end.
    std::size_t bytes() const { return d_bytes; }

    /*!
     * The segments for a frame of `room` bytes: front(), and those behind it that fit. A
     * packet with a time, or for which may_join is false, waits for a frame of its own.
     */
    radio::bytes
    take_frame(int room, const std::function<bool(const queued_packet&)>& may_join = {});

    transmit_counts counts() const;
    //! Packets that are already waiting stay.
    void set_bound(uint64_t bytes);

private:
    void drop();

    gr::logger& d_logger;
    std::function<void(const pmt::pmt_t&)> d_check;
    std::deque<queued_packet> d_packets;
    std::size_t d_offset = 0;
    std::size_t d_bytes = 0;
    std::atomic<uint64_t> d_bound = default_queue_bytes;
    mutable std::mutex d_mutex;
    transmit_counts d_counts;
};

} // namespace gr::oddm
