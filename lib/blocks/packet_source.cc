// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_source.h"

#include "frame_block.h"

#include <cstring>
#include <utility>

namespace gr::oddm {

packet_source::packet_source(bool continuous)
    : d_queue(*d_logger),
      d_continuous(continuous),
      d_item_size(output_signature()->sizeof_stream_item(0)),
      d_bytes(*this, d_queue)
{
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_in(pmt::intern("pdus"));
    set_msg_handler(pmt::intern("pdus"),
                    [this](const pmt::pmt_t& message) { d_queue.offer(message); });
}

bool packet_source::start()
{
    if (d_sent < d_items)
        d_sent = 0;
    d_bytes.close();
    d_told_of_time = false;
    return true;
}

void packet_source::forecast(int, gr_vector_int& required)
{
    for (int& items : required)
        items = d_continuous || has_output() || d_bytes.is_due() ? 0 : 1;
}

int packet_source::general_work(int space,
                                gr_vector_int& available,
                                gr_vector_const_void_star& inputs,
                                gr_vector_void_star& outputs)
{
    // The scheduler can note that the sender has finished before it sees its last PDUs.
    while (const auto late =
               finished() ? delete_head_nowait(pmt::intern("pdus")) : nullptr)
        d_queue.offer(late);
    if (!inputs.empty())
        d_bytes.feed(
            static_cast<const uint8_t*>(inputs[0]), available[0], frame_packet_bytes());

    auto* out = static_cast<char*>(outputs[0]);
    if (!has_output()) {
        if (!inputs.empty() && d_bytes.ended())
            return WORK_DONE;
        const int zeros = d_continuous && !finished() ? space : 0;
        std::memset(out, 0, std::size_t(zeros) * d_item_size);
        return zeros;
    }
    if (d_sent == d_items)
        next_frame();
    if (d_sent == 0 && !d_continuous)
        for (tag_t tag : d_tags) {
            tag.offset += nitems_written(0);
            add_item_tag(0, tag);
        }
    const int count = std::min(space, d_items - d_sent);
    std::memcpy(out,
                &d_frame[std::size_t(d_sent) * d_item_size],
                std::size_t(count) * d_item_size);
    d_sent += count;
    return count;
}

void packet_source::next_frame()
{
    d_tags.clear();
    if (!d_queue.front_is_begun() && !pmt::is_null(d_queue.front().time)) {
        d_tags.push_back(make_tag(0, pmt::intern("tx_time"), d_queue.front().time));
        if (d_continuous && !std::exchange(d_told_of_time, true))
            d_logger->warn("tx_time is not obeyed, and packets leave at once: a "
                           "continuous stream has no tags; use continuous=False");
    }
    build(d_queue, d_frame, d_tags);
    d_items = int(d_frame.size() / d_item_size);
    d_sent = 0;
}

void add_burst_tags(std::vector<tag_t>& tags, int length)
{
    tags.push_back(make_tag(0, pmt::intern("tx_sob"), pmt::PMT_T));
    tags.push_back(make_tag(0, pmt::intern("packet_len"), pmt::from_long(length)));
    tags.push_back(make_tag(length - 1, pmt::intern("tx_eob"), pmt::PMT_T));
}

} // namespace gr::oddm
