// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_block.h"

#include "stall_timer.h"
#include "stream_clock.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::oddm {

/*!
 * Feeds a block's inputs, one an antenna, to a burst_finder or a stream_receiver, and
 * tells it when the stream stalls or ends.
 *
 * The scheduler ends a block without another call once its finished input is empty. So
 * the newest item, though already fed, stays in the buffer until the block has no more to
 * do.
 */
class burst_input
{
public:
    burst_input(gr::block& block, int sps, int antennas = 1)
        : d_block(block), d_antennas(antennas), d_sps(sps), d_stall(block)
    {
    }

    //! What forecast() should ask for.
    int required()
    {
        return d_holding && !only_held_item_is_left() && !flush_is_due() ? 2 : 1;
    }

    template <typename Sink>
    void feed(Sink& sink,
              const gr_vector_const_void_star& inputs,
              const gr_vector_int& on_each)
    {
        const int available = *std::min_element(on_each.begin(), on_each.end());
        if (available > d_holding) {
            std::vector<const gr_complex*> fresh;
            for (const void* input : inputs)
                fresh.push_back(static_cast<const gr_complex*>(input) + d_holding);

            const uint64_t first = d_block.nitems_read(0);
            d_clock.read(d_block, first + d_holding, first + available);
            sink.push(fresh.data(), available - d_holding);
            d_block.consume_each(available - 1);
            d_holding = true;
            d_flushed = false;
            d_stall.reset();
        } else if (!d_ended && only_held_item_is_left()) {
            sink.finish();
            d_ended = true;
        } else if (flush_is_due()) {
            sink.flush(held_item_ends_a_burst());
            d_flushed = true;
        }
    }

    bool ended() const { return d_ended; }

    //! Adds rx_time to a burst's report: see stream_clock::stamp().
    void stamp(pmt::pmt_t& report, double symbol_rate, gr::logger& logger)
    {
        d_clock.stamp(report, symbol_rate * d_sps, logger);
    }

    //! For start(). The stream begins anew, at item 0: see frame_block::start().
    void restart()
    {

        d_clock.clear();
        d_holding = d_ended = d_flushed = false;
    }

private:
    bool flush_is_due()
    {
        return d_holding && !d_ended && !d_flushed && d_stall.expired();
    }

    //! A simulated link carries the transmitter's tags.
    bool held_item_ends_a_burst() const
    {
        const uint64_t held = d_block.nitems_read(0);
        std::vector<tag_t> tags;
        d_block.detail()->get_tags_in_range(
            tags, 0, held, held + 1, pmt::intern("tx_eob"), d_block.unique_id());
        return !tags.empty();
    }

    bool only_held_item_is_left() const
    {
        for (int port = 0; port < d_antennas; port++) {
            const auto reader = d_block.detail()->input(port);
            const gr::thread::scoped_lock lock(*reader->mutex());
            if (reader->done() && reader->items_available() <= 1)
                return true;
        }
        return false;
    }

    gr::block& d_block;
    int d_antennas;
    int d_sps;
    stall_timer d_stall;
    stream_clock d_clock;
    bool d_holding = false;
    bool d_flushed = false;
    bool d_ended = false;
};

} // namespace gr::oddm
