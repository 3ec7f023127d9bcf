// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/bytes.h"

#include <gnuradio/block.h>

namespace gr::oddm {

inline pmt::pmt_t packet_port() { return pmt::intern("pdus"); }

//! Each packet carries the report of the frame that completed it.
inline void publish_packets(gr::block& block,
                            const pmt::pmt_t& report,
                            const std::vector<radio::bytes>& packets)
{
    for (const auto& packet : packets)
        block.message_port_pub(
            packet_port(), pmt::cons(report, pmt::init_u8vector(packet.size(), packet)));
}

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
