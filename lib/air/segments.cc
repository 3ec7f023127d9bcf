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
    const bool whole = offset == 0 && total + whole_overhead <= room;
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

namespace {

//! The bytes of the segment at `at`, of which at least four must be there.
std::size_t segment_size(const uint8_t* at)
{
    return get(at, 2) +
           (get(at, 2) == get(at + 2, 2) ? whole_overhead : fragment_overhead);
}

//! Ties the sequence number to the first segment's CRC, or undoes that.
void mask_first_crc(bytes& message)
{
    const std::size_t end = sequence_bytes + segment_size(&message[sequence_bytes]);
    for (int i = 0; end <= message.size() && i < sequence_bytes; i++)
        message[end - sequence_bytes + i] ^= message[i];
}

} // namespace

bytes padded_message(const bytes& payload, int sequence, int size)
{
    bytes message;
    put(message, sequence, sequence_bytes);
    std::copy(payload.begin(), payload.end(), std::back_inserter(message));
    mask_first_crc(message);
    message.resize(size);
    return message;
}

parsed_payload parse_message(bytes message)
{
    if (message.size() <= sequence_bytes + whole_overhead)
        return {};
    mask_first_crc(message);
    std::size_t end = sequence_bytes;
    while (end + whole_overhead < message.size() && get(&message[end], 2) != 0)
        end = std::min(end + segment_size(&message[end]), message.size());
    parsed_payload result =
        parse_payload(bytes(message.begin() + sequence_bytes, message.begin() + end));
    result.intact &= std::all_of(
        message.begin() + end, message.end(), [](uint8_t byte) { return byte == 0; });
    return result;
}

} // namespace gr::oddm::radio
