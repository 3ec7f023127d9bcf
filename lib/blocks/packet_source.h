// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "byte_input.h"
#include "packet_queue.h"

namespace gr::oddm {

/*!
 * A block that sends the PDUs of port "pdus", and the bytes of its optional input, as
 * frames of any length. It builds each frame when its output has room, from all that is
 * waiting then.
 */
class packet_source : virtual public gr::block
{
public:
    //! A frame that a stop cut short goes again from its first item.
    bool start() override;
    void forecast(int, gr_vector_int& required) override;
    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

protected:
    //! A continuous stream has zeros between its frames, and no tags.
    explicit packet_source(bool continuous);

    //! Takes one frame from the queue, which is not empty, and gives the bytes of its
    //! items. Tags count from its start.
    virtual void
    build(packet_queue& queue, std::vector<char>& items, std::vector<tag_t>& tags) = 0;
    //! The longest packet that one frame holds.
    virtual int frame_packet_bytes() const = 0;

    packet_queue d_queue;

private:
    void next_frame();
    bool has_output() const { return d_sent < d_items || !d_queue.empty(); }

    bool d_continuous;
    int d_item_size;
    byte_input d_bytes;
    std::vector<char> d_frame;
    std::vector<tag_t> d_tags;
    int d_items = 0;
    int d_sent = 0;
    bool d_told_of_time = false;
};

//! A UHD sink reads either the two flags or the length, and ignores the other kind.
void add_burst_tags(std::vector<tag_t>& tags, int length);

} // namespace gr::oddm
