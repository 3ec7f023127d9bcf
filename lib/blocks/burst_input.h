// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_block.h"
#include "radio/sync/burst_finder.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::oddm {

/*!
 * Feeds a block's input to a burst_finder, and tells when the stream has ended.
 *
 * The scheduler ends a block without another call once its finished input is empty. So
 * the newest item, though already fed, stays in the buffer until the block has no more to
 * do.
 */
class burst_input
{
public:
    burst_input(gr::block& block, const radio::layout& rows, const pulse& pulse)
        : d_block(block), d_finder(rows, pulse)
    {
    }

    //! What forecast() should ask for.
    int required() const { return d_holding && !only_held_item_is_left() ? 2 : 1; }

    //! Call next() until it gives nothing, before this is called again.
    void feed(const void* input, int available)
    {
        if (available > d_holding) {
            d_finder.push(static_cast<const sample*>(input) + d_holding,
                          available - d_holding);
            d_block.consume(0, available - 1);
            d_holding = true;
        } else if (!d_ended && only_held_item_is_left()) {
            d_finder.finish();
            d_ended = true;
        }
    }

    std::optional<radio::capture> next() { return d_finder.next(); }
    bool ended() const { return d_ended; }

    //! For start(), when a flowgraph runs again with a new buffer or with the old.
    void restart()
    {
        d_holding &= d_block.detail() && d_block.detail()->input(0).get() == d_reader;
        d_reader = d_block.detail() ? d_block.detail()->input(0).get() : nullptr;
        d_ended = false;
    }

private:
    bool only_held_item_is_left() const
    {
        const auto reader = d_block.detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->done() && reader->items_available() <= 1;
    }

    gr::block& d_block;
    radio::burst_finder d_finder;
    const gr::buffer_reader* d_reader = nullptr;
    bool d_holding = false;
    bool d_ended = false;
};

} // namespace gr::oddm
