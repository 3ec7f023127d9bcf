// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_finder.h"

#include "core/checks.h"
#include "receiver/tuning.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

// Larger values would overflow the search's squares.
constexpr float largest_part = 1e12f;

// Symbols that are cleaned along with a stretch, to tell interference from the signal.
constexpr int context = 768;
// A search finds no preamble in a block's first symbols.
constexpr int first_block_lead = 128;
// In symbols: how long the power behind a weak hit is watched. A fade at 500 km/h lasts
// half of that at most.
constexpr int rise_len = 3072;
// Fading seldom lifts a slot this far above the mean power of its burst.
constexpr float most_crest = 2.5f;

//! Short enough that a full burst is found before its last sample has come.
int block_len_for(const frame& frame) { return frame.size() >= 4608 ? 4096 : 1024; }

// A shorter block would miss tones that the front end can cancel.
constexpr int short_block_len = 2048;

} // namespace

burst_finder::searcher::searcher(int length, int antennas)
    : block_len(length),
      blocks(antennas, search_block(length)),
      preambles(length),
      chirps(length)
{
}

burst_finder::burst_finder(const format1& rows, const pulse& pulse, int antennas)
    : d_rows(rows),
      d_format2(rows.frame),
      d_pulse(air_pulse(pulse)),
      d_margin(2 * d_format2.num_taps + (antennas > 1) * capture::most_skew),
      d_skew((antennas > 1) * capture::most_skew),
      // A hit comes out a preamble late.
      d_history(preamble_len + 128 - chirp_fit::first_read + d_margin + context),
      d_filter(pulse),
      d_interference(pulse),
      d_dc(dsp::in_range("antennas", antennas, 1, dsp::max_antennas)),
      d_usual(block_len_for(rows.frame), antennas),
      d_short(std::min(d_usual.block_len, short_block_len), antennas),
      d_preamble_aligner(pulse),
      d_chirp_fit(pulse),
      d_signalling(d_format2, pulse),
      d_streams(antennas),
      d_cleaned(antennas),
      d_excerpt(antennas)
{
    restart();
}

int64_t burst_finder::first_needed() const
{
    int64_t needed = (d_next_block - d_history) * d_pulse.sps();
    for (const candidate& c : d_waiting)
        needed = std::min(needed,
                          (c.hit.symbol + chirp_fit::first_read - d_margin - context) *
                              d_pulse.sps());
    return std::max(needed, d_first);
}

std::size_t burst_finder::grow(std::size_t count)
{
    const int64_t needed = first_needed();
    if (needed - d_first > 4 * (d_end - needed)) {
        for (std::size_t a = 0; a < d_streams.size(); a++)
            std::copy_n(at(a, needed), d_end - needed, d_streams[a].data());
        d_first = needed;
    }
    const std::size_t used = d_end - d_first;
    for (auto& stream : d_streams)
        stream.resize(std::max(stream.size(), used + count));
    d_end += int64_t(count);
    return used;
}

void burst_finder::push(const sample* const* in, std::size_t count)
{
    const std::size_t place = grow(count);
    for (auto& stream : d_streams) {
        sample* const fresh = stream.data() + place;
        std::copy_n(*in++, count, fresh);
        if (!(d_ops.energy(fresh, count) < largest_part * largest_part))
            std::replace_if(
                fresh,
                fresh + count,
                [](sample x) { return !(std::norm(x) < largest_part * largest_part); },
                sample());
    }
}

void burst_finder::restart()
{
    for (auto& stream : d_streams)
        stream.assign(2 * d_history * d_pulse.sps(), 0);
    d_dc.assign(d_dc.size(), {});
    static_cast<finder_progress&>(*this) = {};
    d_first = -int64_t(d_streams[0].size());
    d_next_block = -first_block_lead;
}

void burst_finder::finish()
{
    d_silent_from = std::min(d_silent_from, d_end);
    const std::size_t count = d_rows.burst_len(d_pulse) +
                              dsp::waveform_len(d_pulse,
                                                2 * d_usual.block_len + context +
                                                    rise_len + d_margin),
                      place = grow(count);
    for (auto& stream : d_streams)
        std::fill_n(&stream[place], count, sample());
}

void burst_finder::flush(bool ended)
{
    // Another finder takes the silence, so that a burst which goes on is not torn apart.
    const int64_t first = std::max<int64_t>(first_needed(), 0);
    burst_finder trial(d_rows, d_pulse, int(d_streams.size()));
    std::vector<const sample*> in;
    for (const auto& stream : d_streams)
        in.push_back(stream.data() + (first - d_first));
    trial.d_dc = d_dc;
    trial.push(in.data(), end() - first);
    trial.finish();
    const int may_lack = (d_format2.num_taps + 2 * d_pulse.half_span()) * d_pulse.sps();
    while (auto burst = trial.next()) {
        for (hypothesis& h : burst->hypotheses)
            h.start += first;
        burst->first += first;
        // A field that could not be read may only lack its samples.
        const hypothesis& h = burst->hypotheses[0];
        const bool is_whole =
            end_of(*burst, h) - end() <= may_lack && burst->is_signalled;
        if (h.start >= d_given_until && (ended || is_whole)) {
            d_given_until = d_flushed_until = h.start + chirp_len * d_pulse.sps();
            d_flushed.push_back(std::move(*burst));
        }
    }
}

std::optional<capture> burst_finder::next()
{
    if (!d_flushed.empty()) {
        capture burst = std::move(d_flushed.front());
        d_flushed.pop_front();
        return burst;
    }
    while (auto burst = search())
        if (const int64_t start = burst->hypotheses[0].start; start >= d_flushed_until) {
            d_given_until = start + chirp_len * d_pulse.sps();
            return burst;
        }
    return {};
}

stream_reader burst_finder::reader_for(const candidate& c,
                                       std::pair<int64_t, int64_t> range)
{
    const int64_t begin = range.first - c.is_interfered * context * d_pulse.sps();
    for (std::size_t a = 0; a < d_streams.size(); a++) {
        std::vector<sample>& x = d_cleaned[a];
        const sample* raw = at(a, begin);
        x.resize(range.second - begin);
        subtract(d_ops, x.data(), raw, x.size(), dc_of(d_ops, raw, x.size()).mean);
        if (c.is_interfered)
            d_interference.clean(x);
    }
    return
        [this, begin](int64_t first, int count, bool inverted) -> const antenna_samples& {
            for (std::size_t a = 0; a < d_streams.size(); a++) {
                std::vector<sample>& x = d_excerpt[a];
                dsp::assign(x, &d_cleaned[a][first - begin], count);
                for (int i = 0; inverted && i < count; i++)
                    x[i] = std::conj(x[i]);
            }
            return d_excerpt;
        };
}

void burst_finder::search_next_block(searcher& with)
{
    const int64_t first = d_next_block * d_pulse.sps();
    const int count = dsp::waveform_len(d_pulse, with.block_len);
    const int hop = with.block_len - search_block::overlap;
    std::vector<preamble_hit> hits;
    if (first + 2 * chirp_len * d_pulse.sps() > d_silent_from) {
        d_next_block += hop;
        d_best_preamble.advance(d_next_block, hits);
        d_best_chirp.advance(d_next_block, hits);
        for (const preamble_hit& hit : hits)
            follow(hit);
        return;
    }
    d_tones <<= 1;
    d_interfered <<= 1;
    d_block.resize(count);
    for (std::size_t a = 0; a < d_streams.size(); a++) {
        const dc_estimate dc = dc_of(d_ops, at(a, first), count);
        subtract(d_ops, d_block.data(), at(a, first), count, dc.mean);
        d_dc[a].add(dc, with.block_len);
        d_interfered |= d_interference.clean(d_block).any();
        d_filter.match(d_block.data(), with.block_len, with.blocks[a].block());
        with.blocks[a].prepare();
        d_tones |= with.blocks[a].saw_tone();
    }

    while (!d_energies.empty() &&
           d_energies[0].first < d_next_block - 2 * (rise_len + d_usual.block_len))
        d_energies.pop_front();
    for (int i = 0; i < hop / search_block::stretch; i++) {
        d_energies.emplace_back(d_next_block + i * search_block::stretch, 0);
        for (const search_block& block : with.blocks)
            d_energies.back().second += block.energies()[i];
    }

    with.preambles.search(with.blocks, d_next_block, d_best_preamble, hits);
    if (d_format2.is_usable())
        with.chirps.search(with.blocks, d_next_block, d_best_chirp, hits);
    std::stable_sort(hits.begin(), hits.end(), [](const auto& a, const auto& b) {
        return a.symbol < b.symbol;
    });
    for (const preamble_hit& hit : hits)
        follow(hit);
    d_next_block += hop;
}

void burst_finder::follow(const preamble_hit& hit)
{
    if (hit.format == 1) {
        // Pilots can resemble the preamble, but never as much as the burst's own did.
        const int extent =
            preamble_len + d_rows.frame.cp_len() + d_rows.frame.size() - preamble_period;
        if (hit.symbol < d_last_hit.symbol + extent && hit.score < d_last_hit.score / 2)
            return;
        d_last_hit = hit;
    }
    // A doubtful hit just before a strong one may have found that one's pilots.
    while (hit.level >= preamble_hit::strong && !d_waiting.empty() &&
           !d_waiting.back().search &&
           d_waiting.back().hit.level < preamble_hit::strong &&
           d_waiting.back().hit.symbol > hit.symbol - rise_len - 2 * chirp_len)
        d_waiting.pop_back();
    candidate& c = d_waiting.emplace_back(candidate{ hit, (d_interfered & 3) != 0, {} });
    c.burst.format = hit.format;
    c.burst.has_tone = d_tones & 3;
    for (const dc_tracker& dc : d_dc)
        c.burst.dc.push_back(dc.value());
}

bool burst_finder::rises(const preamble_hit& hit) const
{
    const auto power = [&](int64_t first, int count) {
        const auto at = [&](int64_t symbol) {
            return std::lower_bound(d_energies.begin(),
                                    d_energies.end(),
                                    std::pair(symbol - search_block::stretch / 2, 0.0f));
        };
        const auto begin = at(first), end = at(first + count);
        return std::accumulate(begin,
                               end,
                               0.0,
                               [](double sum, const auto& e) { return sum + e.second; }) /
               double(end - begin);
    };
    return power(hit.symbol + 2 * chirp_len, rise_len) >
           tuning::least_rise * power(hit.symbol, 2 * chirp_len);
}

burst_finder::verdict burst_finder::examine_format_2(candidate& c)
{
    const preamble_hit& hit = c.hit;
    const bool is_inside = hit.symbol < d_busy_until;
    if (!c.search) {
        if (hit.level < preamble_hit::strong && !is_inside &&
            d_next_block < hit.symbol + 2 * chirp_len + rise_len)
            return verdict::needs_search;
        const bool is_promising =
            hit.level >= preamble_hit::strong || (!is_inside && rises(hit));
        if (hit.level == preamble_hit::weak && !is_promising)
            return verdict::none;
        // A pulse late in the preamble shows only against what follows.
        const int64_t last =
            dsp::waveform_len(d_pulse, chirp_fit::last_read + c.is_interfered * context) +
            hit.symbol * d_pulse.sps();
        if (last > end())
            return verdict::needs_samples;
        const stream_reader read =
            reader_for(c, { (hit.symbol + chirp_fit::first_read) * d_pulse.sps(), last });
        c.search = d_signalling.begin(
            d_chirp_fit.fit(hit, is_promising && hit.level > preamble_hit::weak, read),
            is_promising);
        if (is_inside && d_all_are_busy && !signalling_search::is_certain(*c.search))
            return verdict::none;
    }
    while (!c.search->is_over) {
        const auto range = d_signalling.wanted(*c.search);
        if (range.second > end())
            return verdict::needs_samples;
        d_signalling.advance(*c.search, reader_for(c, range));
    }
    c.burst.hypotheses = c.search->hypotheses;
    c.burst.is_signalled = c.search->is_signalled;
    return c.burst.hypotheses.empty() ||
                   (!c.burst.is_signalled && hit.level < preamble_hit::beyond_doubt)
               ? verdict::none
               : verdict::burst;
}

int64_t burst_finder::end_of(const capture& burst, const hypothesis& h) const
{
    return h.start + (burst.format == 1 ? d_rows.burst_len(d_pulse)
                                        : d_format2.burst_len(h.field.slots, d_pulse));
}

burst_finder::verdict burst_finder::examine(candidate& c)
{
    if (c.hit.format == 2) {
        if (const verdict found = examine_format_2(c); found != verdict::burst)
            return found;
    } else if (c.burst.hypotheses.empty()) {
        const int64_t first =
            (c.hit.symbol + preamble_aligner::first_lag) * d_pulse.sps();
        const int count = d_preamble_aligner.input_len();
        c.burst.hypotheses = d_preamble_aligner.align(
            c.hit, reader_for(c, { first, first + count })(first, count, c.hit.inverted));
    }
    // The check of its last pilots reads a window of lags further.
    const int more = (d_skew + (c.hit.format == 2) * preamble_fit::lags) * d_pulse.sps();
    for (const hypothesis& h : c.burst.hypotheses)
        if (end_of(c.burst, h) + more > end())
            return verdict::needs_samples;
    return verdict::burst;
}

capture burst_finder::cut_out(candidate& c)
{
    capture burst = std::move(c.burst);
    const int sps = d_pulse.sps();
    int64_t last = INT64_MIN;
    burst.first = INT64_MAX;
    for (const hypothesis& h : burst.hypotheses) {
        burst.first = std::min(burst.first, h.start - d_margin * sps);
        last = std::max(last, end_of(burst, h) + d_skew * sps);
    }
    for (std::size_t a = 0; a < d_streams.size(); a++)
        dsp::assign(burst.samples.emplace_back(), at(a, burst.first), last - burst.first);
    if (!burst.is_signalled)
        return burst;

    // The next burst may follow at once, and come by an earlier path.
    last = end_of(burst, burst.hypotheses[0]);
    d_busy_until = (last - dsp::waveform_len(d_pulse, 3 * d_format2.num_taps)) / sps;
    // An antenna without it may be out of step, and have a burst of its own there.
    const auto has_it = [](const auto& energies) {
        return std::reduce(energies.begin(), energies.end()) > 2 * preamble_fit::lags;
    };
    d_all_are_busy = d_streams.size() == 1 ||
                     (c.search && std::all_of(c.search->trials[0].fit.energies.begin(),
                                              c.search->trials[0].fit.energies.end(),
                                              has_it));
    d_gaps.clear();
    if (c.search && d_all_are_busy && d_busy_until - first_block_lead > d_next_block &&
        d_signalling.ends_in_place(*c.search,
                                   reader_for(c, d_signalling.last_slots(*c.search))))
        mark_gaps(burst, last);
    return burst;
}

void burst_finder::mark_gaps(const capture& burst, int64_t last)
{
    const int64_t start = burst.hypotheses[0].start, begin = start / d_pulse.sps(),
                  resume = d_busy_until - first_block_lead;
    // A stronger burst that collides with this one would stand out from its power.
    const int piece = d_format2.m * d_pulse.sps(), pieces = int(last - start) / piece;
    int first_loud = pieces, last_loud = 0;
    std::vector<float> energies(pieces);
    for (const auto& samples : burst.samples) {
        for (int i = 0; i < pieces; i++)
            energies[i] = d_ops.energy(&samples[start - burst.first + i * piece], piece);
        const float mean = std::reduce(energies.begin(), energies.end()) / pieces;
        for (int i = 0, rise = 0; i < pieces; i++) {
            rise = energies[i] > mean ? rise : i;
            if (energies[i] > most_crest * mean) {
                first_loud = std::min(first_loud, rise);
                last_loud = std::max(last_loud, i);
            }
        }
    }
    if (first_loud == pieces)
        d_gaps = { { begin, resume } };
    else
        d_gaps = { { begin,
                     std::min(begin + first_loud * d_format2.m - preamble_len -
                                  first_block_lead,
                              resume) },
                   { begin + (last_loud + 1) * d_format2.m, resume } };
}

burst_finder::searcher& burst_finder::leap()
{
    // A hit that has yet to come out needs the samples before the gap.
    const bool is_free = !d_best_preamble.is_pending() && !d_best_chirp.is_pending();
    for (const auto& [first, last] : d_gaps)
        if (is_free && first <= d_next_block && d_next_block < last)
            d_next_block = d_landing = last;
    // Interference shows better in a long block.
    return d_next_block == d_landing && !((d_tones | d_interfered) & 3) ? d_short
                                                                        : d_usual;
}

std::optional<capture> burst_finder::search()
{
    for (;;) {
        const verdict found =
            d_waiting.empty() ? verdict::needs_search : examine(d_waiting.front());
        // Where the search goes on must not depend on how many samples have come.
        if (found == verdict::needs_samples)
            return {};
        if (found != verdict::needs_search) {
            std::optional<capture> burst;
            if (found == verdict::burst)
                burst = cut_out(d_waiting.front());
            d_waiting.pop_front();
            if (burst)
                return burst;
            continue;
        }
        searcher& with = leap();
        if (d_next_block * d_pulse.sps() + dsp::waveform_len(d_pulse, with.block_len) >
            end())
            return {};
        search_next_block(with);
    }
}

} // namespace gr::oddm::radio
