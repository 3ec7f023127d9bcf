// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <cstring>

namespace gr::oddm {

bool input_has_ended(const gr::block& block, int port)
{
    const auto reader = block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() == 0;
}

frame_block::frame_block(int input_len, std::vector<int> output_lens, short_frame at_end)
    : d_input_len(input_len),
      d_item_size(input_signature()->sizeof_stream_item(0)),
      d_at_end(at_end),
      d_input(std::size_t(input_len) * d_item_size)
{
    for (int len : output_lens) {
        const int item_size =
            output_signature()->sizeof_stream_item(int(d_outputs.size()));
        buffer_frames(*this, int(d_outputs.size()), len);
        d_outputs.push_back(
            { len, item_size, len, std::vector<char>(std::size_t(len) * item_size) });
    }
    set_tag_propagation_policy(TPP_DONT);
}

bool frame_block::start()
{
    d_filled = 0;
    d_tags.clear();
    for (port& out : d_outputs)
        out.sent = out.len;
    return true;
}

bool frame_block::has_output() const
{
    return std::any_of(d_outputs.begin(),
                       d_outputs.begin() + d_connected,
                       [](const port& p) { return p.sent < p.len; });
}

void frame_block::forecast(int, gr_vector_int& required)
{
    required[0] = has_output() || (d_filled > 0 && input_has_ended(*this)) ? 0 : 1;
}

void frame_block::finish_frame(const std::vector<int>& written)
{
    process(d_tags);
    for (std::size_t p = 0; p < d_connected; p++) {
        d_outputs[p].sent = 0;
        std::vector<tag_t> tags = d_tags;
        for (tag_t& tag : tags)
            tag.offset = tag.offset * d_outputs[p].len / d_input_len;
        tag_output(tags);
        for (tag_t& tag : tags) {
            tag.offset += nitems_written(p) + written[p];
            add_item_tag(p, tag);
        }
    }
    d_tags.clear();
    d_filled = 0;
    d_frames++;
}

int frame_block::general_work(int space,
                              gr_vector_int& available,
                              gr_vector_const_void_star& inputs,
                              gr_vector_void_star& outputs)
{
    d_connected = outputs.size();
    std::vector<int> written(d_connected);
    std::vector<tag_t> tags;
    int read = 0, result = WORK_CALLED_PRODUCE;
    try {
        for (;;) {
            for (std::size_t p = 0; p < d_connected; p++) {
                port& out = d_outputs[p];
                const int count = std::min(out.len - out.sent, space - written[p]);
                std::memcpy(static_cast<char*>(outputs[p]) +
                                std::size_t(written[p]) * out.item_size,
                            out.bytes.data() + std::size_t(out.sent) * out.item_size,
                            std::size_t(count) * out.item_size);
                out.sent += count;
                written[p] += count;
            }
            if (has_output())
                break;

            const int count = std::min(d_input_len - d_filled, available[0] - read);
            const uint64_t first = nitems_read(0) + read;
            get_tags_in_range(tags, 0, first, first + count);
            for (tag_t& tag : tags) {
                tag.offset += d_filled - first;
                d_tags.push_back(std::move(tag));
            }
            std::memcpy(d_input.data() + std::size_t(d_filled) * d_item_size,
                        static_cast<const char*>(inputs[0]) +
                            std::size_t(read) * d_item_size,
                        std::size_t(count) * d_item_size);
            d_filled += count;
            read += count;
            if (d_filled < d_input_len) {
                if (d_filled == 0 || !input_has_ended(*this))
                    break;
                if (d_at_end == short_frame::drop) {
                    d_logger->warn("the stream ended {:d} items into a frame of {:d}, "
                                   "which is dropped",
                                   d_filled,
                                   d_input_len);
                    d_filled = 0;
                    break;
                }
                std::fill(d_input.begin() + std::size_t(d_filled) * d_item_size,
                          d_input.end(),
                          0);
            }
            finish_frame(written);
        }
    } catch (const std::exception& error) {
        // An exception that left this thread would hang the rest of the flowgraph.
        d_logger->error("stopping at frame {:d}: {:s}", d_frames, error.what());
        result = WORK_DONE;
    }
    consume_each(read);
    for (std::size_t p = 0; p < d_connected; p++)
        produce(p, written[p]);
    return result;
}

} // namespace gr::oddm
