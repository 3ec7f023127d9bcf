// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet_queue.h"
#include "stall_timer.h"

namespace gr::oddm {

/*!
 * Cuts a block's byte stream into packets. A packet_len tag gives the length of the
 * packet that it begins. Other bytes go in packets that fill a frame, and in a shorter
 * one only before a tx_time tag or when the stream stalls or ends. Tags become metadata.
 */
class byte_input
{
public:
    byte_input(gr::block& block, packet_queue& queue)
        : d_block(block), d_queue(queue), d_stall(block)
    {
    }

    //! Reads no more than two frames need, which holds the stream's source back.
    void feed(const uint8_t* input, int available, std::size_t frame_bytes);
    //! Whether feed() has work to do even without input.
    bool is_due();
    //! Whether the stream has ended, and all of it is in the queue.
    bool ended() const;
    //! Queues the bytes in hand. Those of a tagged packet that is not whole are refused.
    void close();

private:
    void take_tag(const tag_t& tag);

    gr::block& d_block;
    packet_queue& d_queue;
    stall_timer d_stall;
    radio::bytes d_data;
    pmt::pmt_t d_metadata = pmt::make_dict();
    std::size_t d_tagged_len = 0; //!< 0 if the packet in hand has no packet_len tag
};

} // namespace gr::oddm
