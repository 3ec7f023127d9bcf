// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_block.h"
#include "radio/sending.h"

#include <mutex>

namespace gr::oddm {

//! A UHD sink reads either the two flags or the length, and ignores the other kind.
inline void add_burst_tags(std::vector<tag_t>& tags, int length)
{
    tags.push_back(make_tag(0, pmt::intern("tx_sob"), pmt::PMT_T));
    tags.push_back(make_tag(0, pmt::intern("packet_len"), pmt::from_long(length)));
    tags.push_back(make_tag(length - 1, pmt::intern("tx_eob"), pmt::PMT_T));
}

//! A burst_shaper whose back-off another thread can change between bursts.
class burst_output
{
public:
    burst_output(const radio::layout& rows, const pulse& pulse, double backoff_db)
        : d_rows(rows), d_pulse(pulse)
    {
        set_backoff_db(backoff_db);
    }

    int burst_len() const { return d_rows.burst_len(d_pulse); }

    void set_backoff_db(double backoff_db)
    {
        auto shaper = std::make_unique<radio::burst_shaper>(d_rows, d_pulse, backoff_db);
        const std::lock_guard lock(d_mutex);
        d_shaper = std::move(shaper);
    }

    //! Takes a grid of format 1, or the symbols of a whole burst.
    template <typename Input>
    void shape(const Input& grid, sample* burst)
    {
        const std::lock_guard lock(d_mutex);
        d_shaper->shape(grid, burst);
    }

private:
    radio::layout d_rows;
    pulse d_pulse;
    std::mutex d_mutex;
    std::unique_ptr<radio::burst_shaper> d_shaper;
};

} // namespace gr::oddm
