// SPDX-License-Identifier: GPL-3.0-or-later
#include "byte_input.h"

#include "air/segments.h"
#include "frame_block.h"
#include "time_tags.h"

#include <gnuradio/block_detail.h>

namespace gr::oddm {

namespace {

bool begins_a_packet(const tag_t& tag)
{
    return has_key(tag, "packet_len") || has_key(tag, "tx_time");
}

} // namespace

void byte_input::feed(const uint8_t* input, int available, std::size_t frame_bytes)
{
    if (available == 0) {
        if (is_due())
            close();
        return;
    }
    d_stall.reset();
    const uint64_t first = d_block.nitems_read(0), end = first + available;
    uint64_t at = first;
    std::vector<tag_t> tags;
    const auto read_tags = [&](uint64_t from, uint64_t to) {
        d_block.detail()->get_tags_in_range(tags, 0, from, to, d_block.unique_id());
    };
    while (at < end && d_queue.bytes() < 2 * frame_bytes) {
        read_tags(at, at + 1);
        if (std::any_of(tags.begin(), tags.end(), [&](const tag_t& tag) {
                return d_tagged_len ? has_key(tag, "packet_len") : begins_a_packet(tag);
            }))
            close();
        for (const tag_t& tag : tags)
            take_tag(tag);

        const std::size_t length =
            d_tagged_len ? d_tagged_len : std::max(frame_bytes, d_data.size() + 1);
        uint64_t until = std::min<uint64_t>(end, at + length - d_data.size());
        read_tags(at + 1, until);
        for (const tag_t& tag : tags)
            until = std::min(until, tag.offset);
        d_data.insert(d_data.end(), input + (at - first), input + (until - first));
        at = until;
        if (d_data.size() == length)
            close();
    }
    d_block.consume(0, int(at - first));
}

void byte_input::take_tag(const tag_t& tag)
{
    if (!has_key(tag, "packet_len")) {
        d_metadata = pmt::dict_add(d_metadata, tag.key, tag.value);
        return;
    }
    const uint64_t length = is_count(tag.value) ? pmt::to_uint64(tag.value) : 0;
    if (length >= 1 && length <= radio::max_packet)
        d_tagged_len = length;
    else
        d_queue.refuse(fmt::format("the tag packet_len={:.60s} is not obeyed, and its "
                                   "bytes go as an untagged stream; use 1 to {:d}",
                                   pmt::write_string(tag.value),
                                   radio::max_packet));
}

bool byte_input::is_due()
{
    return !d_data.empty() &&
           (input_has_ended(d_block) || (!d_tagged_len && d_stall.expired()));
}

bool byte_input::ended() const { return d_data.empty() && input_has_ended(d_block); }

void byte_input::close()
{
    if (d_data.size() < d_tagged_len)
        d_queue.refuse(fmt::format(
            "a packet is not sent, because only {:d} of its packet_len={:d} bytes came",
            d_data.size(),
            d_tagged_len));
    else if (!d_data.empty())
        d_queue.push(std::move(d_data), d_metadata);
    d_data.clear();
    d_metadata = pmt::make_dict();
    d_tagged_len = 0;
}

} // namespace gr::oddm
