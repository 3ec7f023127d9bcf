// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>
#include <gnuradio/tags.h>

#include <vector>

namespace gr::oddm {

void remove_tags(std::vector<tag_t>& tags, const pmt::pmt_t& key);

//! The tag that carries a frame's channel: a dict of "taps" and "noise_var".
struct channel_tag {
    static pmt::pmt_t key();
    static pmt::pmt_t value(const pmt::pmt_t& taps, double noise_var);

    //! Throws on a channel tag that is not on the first item of its frame.
    static void check_place(const tag_t& tag);

    //! Takes the tag off the first item of a frame. Throws if it is missing or malformed.
    static channel_tag take(std::vector<tag_t>& tags, int frame_size);

    pmt::pmt_t owner; //!< Keeps taps alive
    const sample* taps;
    int num_taps;
    double noise_var;
};

//! The tag that carries the symbols received before a frame, as a c32vector.
struct prefix_tag {
    static pmt::pmt_t key();
    //! Null if there is no such tag. Throws unless it holds cp_len values.
    static const sample* find(const std::vector<tag_t>& tags, int cp_len);
};

//! The tag that says where a received grid's burst lay, and at what carrier offset.
struct burst_tag {
    static pmt::pmt_t key() { return pmt::intern("oddm_burst"); }
};

} // namespace gr::oddm
