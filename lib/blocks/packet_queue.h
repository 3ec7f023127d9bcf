// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/packet_packer.h"

#include <gnuradio/logger.h>
#include <gnuradio/oddm/radio.h>

#include <atomic>

#include <functional>
#include <mutex>

namespace gr::oddm {

struct queued_packet {
    std::optional<int> mcs;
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

    //! Makes the queue heed each packet's "mcs". `check` refuses one that cannot be sent.
    void heed_mcs(std::function<void(int)> check) { d_check = std::move(check); }
    //! Takes a PDU. One that is malformed, or would pass the bound, is logged and
    //! counted.
    void offer(const pmt::pmt_t& message);
    //! Takes 1 to 65535 bytes whatever the bound, from a caller that holds itself back.
    void push(radio::bytes data, const pmt::pmt_t& metadata);
    //! Logs and counts a packet that cannot be sent.
    void refuse(const std::string& cause);

    bool empty() const { return d_packets.size() == 0; }
    const queued_packet& front() const { return d_packets.front(); }
    //! Whether an earlier frame holds the first bytes of front().
    bool front_is_begun() const { return d_packets.front_is_begun(); }
    //! Of all packets that are not sent to their end.
    std::size_t bytes() const { return d_packets.waiting_bytes(); }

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
    std::function<void(int)> d_check;
    radio::packet_packer<queued_packet> d_packets;
    std::atomic<uint64_t> d_bound = default_queue_bytes;
    mutable std::mutex d_mutex;
    transmit_counts d_counts;
};

} // namespace gr::oddm
