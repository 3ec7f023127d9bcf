// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

#include <algorithm>

#include <vector>

namespace gr::oddm {

//! A signature of `required` to all of the ports whose item types are given.
template <typename... Items>
io_signature::sptr ports(int required = sizeof...(Items))
{
    if constexpr (sizeof...(Items) == 0)
        return io_signature::make(0, 0, 0);
    else
        return io_signature::makev(required, sizeof...(Items), { int(sizeof(Items))... });
}

inline tag_t make_tag(uint64_t offset, const pmt::pmt_t& key, const pmt::pmt_t& value)
{
    tag_t tag;
    tag.offset = offset;
    tag.key = key;
    tag.value = value;
    return tag;
}

inline bool has_key(const tag_t& tag, const char* name)
{
    return pmt::eq(tag.key, pmt::intern(name));
}

//! Makes an output's buffer hold a few frames. Handing over less than one at a time costs
//! more than most blocks' own work.
inline void buffer_frames(gr::block& block, int port, int frame_len)
{
    block.set_min_output_buffer(port, std::clamp(6L * frame_len, 1L << 15, 1L << 18));
}

//! For check_topology(). GNU Radio notes a buffer's size as its maximum, and on a second
//! run would take any maximum as a reason to shrink it, with a warning.
inline bool keep_buffers(gr::block& block, int outputs)
{
    for (int port = 0; port < outputs; port++) {
        block.expand_minmax_buffer(port);
        if (block.max_output_buffer(port) >= block.min_output_buffer(port))
            block.set_max_output_buffer(port, -1);
    }
    return true;
}

//! Whether the block upstream of an input has finished and all it sent has been read.
bool input_has_ended(const gr::block& block, int port = 0);

/*!
 * A block that turns frames of one fixed length into frames of others. It collects them
 * itself, so any size runs with default buffers, however the scheduler cuts the stream.
 * Tags keep their relative place in the frame.
 */
class frame_block : virtual public gr::block
{
public:
    bool check_topology(int, int outputs) override
    {
        return keep_buffers(*this, outputs);
    }
    /*!
     * Forgets the frame in hand. On every start and unlock(), GNU Radio empties all
     * buffers, clears their tags and counts items from 0 again. So the rest of that frame
     * will never come, and every block takes the next item as the first of a frame.
     */
    bool start() override;
    void forecast(int, gr_vector_int& required) override;
    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

protected:
    //! What becomes of a frame that the end of the stream cuts short.
    enum class short_frame { pad, drop };

    frame_block(int input_len, std::vector<int> output_lens, short_frame at_end);

    /*!
     * Turns input() into output(). Tags are those of the frame, with offsets counted from
     * its start; those left in the vector go out on every port. An exception ends the
     * flowgraph, with its text in the log.
     */
    virtual void process(std::vector<tag_t>& tags) = 0;
    //! Adds tags of the block's own, with offsets counted from the start of output().
    virtual void tag_output(std::vector<tag_t>&) {}

    template <typename Item>
    const Item* input() const
    {
        return reinterpret_cast<const Item*>(d_input.data());
    }
    //! Null if the port is not connected.
    template <typename Item>
    Item* output(std::size_t port = 0)
    {
        return port < d_connected ? reinterpret_cast<Item*>(d_outputs[port].bytes.data())
                                  : nullptr;
    }

private:
    struct port {
        int len;
        int item_size;
        int sent;
        std::vector<char> bytes;
    };

    bool has_output() const;
    void finish_frame(const std::vector<int>& written);

    int d_input_len;
    int d_item_size;
    int d_filled = 0;
    short_frame d_at_end;
    std::vector<char> d_input;
    std::vector<tag_t> d_tags;
    std::vector<port> d_outputs;
    std::size_t d_connected = 0;
    uint64_t d_frames = 0;
};

} // namespace gr::oddm
