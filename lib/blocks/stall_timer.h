// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <chrono>
#include <optional>

namespace gr::oddm {

/*!
 * Tells a stream that has stalled from one that the scheduler merely cuts. It relies on
 * the scheduler, which calls forecast() at intervals while a block waits for input.
 */
class stall_timer
{
public:
    explicit stall_timer(gr::block& block) { block.set_blkd_input_timer_value(25); }

    //! Call this when items have come.
    void reset() { d_idle_since.reset(); }

    //! Call this while the block has nothing to do. Time runs from the first such call.
    bool expired()
    {
        const auto now = std::chrono::steady_clock::now();
        if (!d_idle_since)
            d_idle_since = now;
        return now - *d_idle_since >= std::chrono::milliseconds(100);
    }

private:
    std::optional<std::chrono::steady_clock::time_point> d_idle_since;
};

} // namespace gr::oddm
