// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "time_tags.h"

#include <gnuradio/block.h>

#include <deque>
#include <mutex>

namespace gr::oddm {

/*!
 * The device's time at any recent sample. A source tags rx_time at its start and after
 * each gap, which it does not fill, so every tag holds only until the next.
 */
class stream_clock
{
public:
    //! Takes the rx_time and rx_rate tags of these items of a block's first input.
    void read(gr::block& block, uint64_t first, uint64_t end);
    void clear();

    /*!
     * Adds rx_time to a report that has `sample`, if a tag came before that burst. Any
     * thread may call it.
     */
    void stamp(pmt::pmt_t& report, double sample_rate, gr::logger& logger);

private:
    struct anchor {
        int64_t sample;
        std::optional<device_time> time; //!< None if the tag was malformed
    };

    std::mutex d_mutex;
    std::deque<anchor> d_anchors;
    double d_tagged_rate = 0;
    bool d_told_of_rate = false;
};

} // namespace gr::oddm
