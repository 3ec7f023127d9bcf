// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chirp_search.h"
#include "dc_tracker.h"
#include "interference.h"
#include "preamble_aligner.h"
#include "preamble_search.h"
#include "signalling_search.h"

#include <deque>

namespace gr::oddm::radio {

//! Where a burst_finder stands in its stream.
struct finder_progress {
    //! A burst whose samples have not all come.
    struct candidate {
        preamble_hit hit;
        bool is_interfered;
        capture burst; //!< With no hypotheses until they are known
        std::optional<signalling_search::state> search = {};
    };

    best_hit d_best_preamble = preamble_search::no_hit();
    best_hit d_best_chirp = chirp_search::no_hit();
    int64_t d_silent_from = INT64_MAX; //!< Where finish() has added its silence
    int64_t d_first = 0;
    int64_t d_end = 0;
    int64_t d_next_block = 0;                        //!< In symbols
    std::vector<std::pair<int64_t, int64_t>> d_gaps; //!< Symbols that need no search
    int64_t d_landing = INT64_MIN; //!< The end of the last of those that was skipped
    unsigned d_tones = 0;      //!< A bit for each block that held one, the newest lowest
    unsigned d_interfered = 0; //!< Likewise
    preamble_hit d_last_hit{}; //!< Of format 1
    //! The first symbol and the energy of each stretch that was searched of late.
    std::deque<std::pair<int64_t, float>> d_energies;
    std::deque<candidate> d_waiting;
    std::deque<capture> d_flushed;
    int64_t d_busy_until = INT64_MIN;    //!< The last burst's end, in symbols
    bool d_all_are_busy = false;         //!< Whether every antenna had that burst
    int64_t d_given_until = INT64_MIN;   //!< The end of the last preamble that was given
    int64_t d_flushed_until = INT64_MIN; //!< And of the last that flush() found
};

/*!
 * Cuts the bursts of both air formats out of the streams of one or more antennas, each
 * with its ranked hypotheses. It searches on through a burst, but for where that is seen
 * to be whole and alone, so one that lost samples does not hide the next. Its memory is
 * bounded, and its results do not depend on how the stream was cut. NaN, infinity and
 * absurd values are taken as zero.
 */
class burst_finder : finder_progress
{
public:
    burst_finder(const format1& rows, const pulse& pulse, int antennas = 1);

    //! Takes `count` samples of each antenna.
    void push(const sample* const* in, std::size_t count);
    //! Adds enough silence to complete whatever the end of the stream cut short.
    void finish();
    /*!
     * For a stream that has stalled: next() gives the bursts that are whole, or lack no
     * more than a channel's delay, without waiting for what follows. With `ended`, they
     * may lack any length. The stream can go on, and no burst is given twice.
     */
    void flush(bool ended);
    //! Forgets the stream. The next sample is number 0.
    void restart();

    //! Call this until it gives nothing, before the next push() or flush().
    std::optional<capture> next();

private:
    //! What searches blocks of one length.
    struct searcher {
        searcher(int length, int antennas);
        int block_len;
        std::vector<search_block> blocks;
        preamble_search preambles;
        chirp_search chirps;
    };

    std::optional<capture> search();
    void search_next_block(searcher& with);
    void follow(const preamble_hit& hit);
    enum class verdict { none, needs_search, needs_samples, burst };
    //! Takes the first candidate as far as the samples and the search allow.
    verdict examine(candidate& c);
    verdict examine_format_2(candidate& c);
    //! Whether the power rises behind a hit, as it does behind a preamble in a fade.
    bool rises(const preamble_hit& hit) const;
    //! For samples within [first, second), without DC and interference. It lasts until
    //! the
    //! next call.
    stream_reader reader_for(const candidate& c, std::pair<int64_t, int64_t> range);
    //! The sample behind a burst by its strongest path.
    int64_t end_of(const capture& burst, const hypothesis& h) const;
    capture cut_out(candidate& c);
    //! Marks the stretches of a burst in which no other can begin.
    void mark_gaps(const capture& burst, int64_t last);
    //! Moves the search past the gap that it has come to, and says how it goes on.
    searcher& leap();
    //! The first sample of which a burst that is still to be given can have need.
    int64_t first_needed() const;
    const sample* at(std::size_t antenna, int64_t index) const
    {
        return &d_streams[antenna][index - d_first];
    }
    int64_t end() const { return d_end; }
    //! Adds `count` samples of any value to each stream, and returns the first one's
    //! place.
    std::size_t grow(std::size_t count);

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    format1 d_rows;
    format2 d_format2;
    pulse d_pulse;
    int d_margin;  //!< The symbols before a burst that go with it
    int d_skew;    //!< And those behind it
    int d_history; //!< In symbols
    dsp::pulse_filter d_filter;
    interference_filter d_interference;
    std::vector<dc_tracker> d_dc;
    searcher d_usual;
    searcher d_short; //!< For the block behind a gap, which often holds a preamble
    preamble_aligner d_preamble_aligner;
    chirp_fit d_chirp_fit;
    signalling_search d_signalling;

    antenna_samples d_streams; //!< From d_first to d_end, and then room for more
    antenna_samples d_cleaned;
    antenna_samples d_excerpt;
    std::vector<sample> d_block;
};

} // namespace gr::oddm::radio
