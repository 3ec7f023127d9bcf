// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end.h"
#include "preamble_search.h"
#include "radio/format/layout.h"

#include <deque>

namespace gr::oddm::radio {

//! The samples of one frame, from its prefix on.
struct capture {
    int64_t start; //!< The stream's sample at which the burst begins
    double shift;  //!< The carrier offset as the preamble shows it, in cycles a symbol
    bool has_tone;
    std::vector<sample> samples;
};

/*!
 * Cuts the bursts out of a stream. It searches on through a burst, so one that lost
 * samples does not hide the next. Its memory is bounded, and its results do not depend on
 * how the stream was cut. NaN, infinity and absurd values are taken as zero.
 */
class burst_finder
{
public:
    burst_finder(const layout& rows, const pulse& pulse);

    void push(const sample* in, std::size_t count);
    //! Adds enough silence to complete whatever the end of the stream cut short.
    void finish();
    /*!
     * For a stream that has stalled: next() gives the bursts that are whole, or lack no
     * more than a channel's delay, without waiting for what follows. With `ended`, they
     * may lack any length. The stream can go on, and no burst is given twice.
     */
    void flush(bool ended);
    //! Call this until it gives nothing, before the next push() or flush().
    std::optional<capture> next();

private:
    std::optional<capture> search();
    //! The first sample of which a burst that is still to be given can have need.
    int64_t first_needed() const;
    const sample* at(int64_t index) const { return &d_stream[index - d_first]; }
    int64_t end() const { return d_first + int64_t(d_stream.size()); }
    //! Finds the sample phase and the delay that put a hit's paths within the pilot's
    //! taps.
    capture align(const preamble_hit& hit);

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    layout d_rows;
    pulse d_pulse;
    int d_capture_len;
    int d_early; //!< The tap on which the centre of the paths is put
    std::vector<sample> d_preamble = preamble();
    dsp::pulse_filter d_filter;
    preamble_search d_search;
    front_end d_aligner;
    std::vector<sample> d_stream;
    int64_t d_first;
    int64_t d_next_block; //!< In symbols
    bool d_recent_tone = false;
    std::deque<capture> d_waiting;
    std::deque<capture> d_flushed;
    int64_t d_given_until = INT64_MIN;   //!< The end of the last preamble that was given
    int64_t d_flushed_until = INT64_MIN; //!< And of the last that flush() found
};

//! A capture to the received grid and the prefix before it.
class burst_demodulator
{
public:
    burst_demodulator(const layout& rows, const pulse& pulse)
        : d_frame(rows.frame), d_front_end(pulse, d_frame.cp_len() + d_frame.size())
    {
    }

    //! Returns the prefix, which lasts until the next call.
    const sample* demodulate(const capture& burst, sample* grid)
    {
        const sample* prefix =
            d_front_end.symbols(burst.samples.data(), burst.shift, burst.has_tone);
        d_frame.demodulate(prefix + d_frame.cp_len(), grid);
        return prefix;
    }

private:
    frame d_frame;
    front_end d_front_end;
};

} // namespace gr::oddm::radio
