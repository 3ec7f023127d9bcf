// SPDX-License-Identifier: GPL-3.0-or-later
#include "segments.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace gr::oddm::radio {

std::size_t
append_segment(bytes& payload, int room, const bytes& packet, std::size_t offset)
{
    const int total = int(packet.size()), start = int(payload.size());
    const bool whole = total + whole_overhead <= room;
    const int length = std::min(
        total - int(offset), room - start - (whole ? whole_overhead : fragment_overhead));
    if (length < (whole ? total : 1))
        return offset;
    put(payload, length, 2);
    put(payload, total, 2);
    if (!whole) {
        put(payload, uint32_t(offset), 2);
        put(payload, crc32(packet.data(), total), 4);
    }
    payload.insert(payload.end(), &packet[offset], &packet[offset] + length);
    put(payload, crc32(&payload[start], payload.size() - start), 4);
    return offset + length;
}

parsed_payload parse_payload(const bytes& payload)
{
    parsed_payload result{ {}, true };
    const uint8_t *at = payload.data(), *end = at + payload.size();
    while (end - at > whole_overhead) {
        const int length = int(get(at, 2)), total = int(get(at + 2, 2));
        const int size = length + (length == total ? whole_overhead : fragment_overhead);
        if (length == 0 || size > end - at)
            break;
        const uint8_t* crc = at + size - 4;
        if (crc32(at, size - 4) != get(crc, 4))
            result.intact = false;
        else if (length == total)
            result.segments.push_back({ total, 0, 0, bytes(crc - length, crc) });
        else
            result.segments.push_back(
                { total, int(get(at + 4, 2)), get(at + 6, 4), bytes(crc - length, crc) });
        at += size;
    }
    result.intact &= at == end && !payload.empty();
    return result;
}

std::optional<bytes> reassembler::take(segment next)
{
    if (int(next.data.size()) == next.total)
        return std::move(next.data);
    if (next.offset == 0)
        d_partial = std::move(next);
    else if (next.packet_crc == d_partial.packet_crc &&
             next.offset == int(d_partial.data.size()))
        std::copy(next.data.begin(), next.data.end(), std::back_inserter(d_partial.data));
    if (int(d_partial.data.size()) < d_partial.total)
        return {};
    segment joined = std::exchange(d_partial, {});
    if (joined.total == 0 || int(joined.data.size()) != joined.total ||
        crc32(joined.data.data(), joined.total) != joined.packet_crc)
        return {};
    return std::move(joined.data);
}

} // namespace gr::oddm::radio
