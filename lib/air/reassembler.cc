// SPDX-License-Identifier: GPL-3.0-or-later
#include "reassembler.h"

#include <algorithm>

namespace gr::oddm::radio {

std::optional<bytes> reassembler::take(segment next)
{
    if (int(next.data.size()) == next.total)
        return std::move(next.data);
    const auto found =
        std::find_if(d_packets.begin(), d_packets.end(), [&](const segment& s) {
            return s.total == next.total && s.packet_crc == next.packet_crc;
        });
    const bool is_new = found == d_packets.end();
    if (is_new)
        d_packets.push_front({ next.total, 0, next.packet_crc, {} });
    else
        d_packets.splice(d_packets.begin(), d_packets, found);
    bytes& data = d_packets.front().data;
    const bool was_open = !data.empty(),
               is_last = next.offset + int(next.data.size()) >= next.total;
    if (next.offset == 0) {
        d_given_up += was_open;
        data = std::move(next.data);
    } else if (next.offset == int(data.size())) {
        std::copy(next.data.begin(), next.data.end(), std::back_inserter(data));
    } else {
        d_given_up += is_new || was_open;
        data = bytes();
    }

    std::optional<bytes> packet;
    if (is_last) {
        if (int(data.size()) == next.total &&
            crc32(data.data(), data.size()) == next.packet_crc && !data.empty())
            packet = std::move(data);
        else
            d_given_up += !data.empty();
        d_packets.pop_front();
    } else if (d_packets.size() > most_open) {
        d_given_up += !d_packets.back().data.empty();
        d_packets.pop_back();
    }
    return packet;
}

void reassembler::close()
{
    for (; !d_packets.empty(); d_packets.pop_front())
        d_given_up += !d_packets.front().data.empty();
}

} // namespace gr::oddm::radio
