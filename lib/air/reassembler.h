// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "segments.h"

#include <list>

namespace gr::oddm::radio {

/*!
 * Joins the fragments of long packets, from many senders side by side. A packet's length
 * and CRC tell it from the others, and its fragments must come in order.
 */
class reassembler
{
public:
    static constexpr std::size_t most_open = 64;

    std::optional<bytes> take(segment next);
    //! Gives up all that are still open, as at the end of a stream.
    void close();
    //! The packets of which some fragments came, but not all.
    uint64_t given_up() const { return d_given_up; }

private:
    //! An open packet, or with no data one that is already given up. The newest is first.
    std::list<segment> d_packets;
    uint64_t d_given_up = 0;
};

} // namespace gr::oddm::radio
