// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_finder.h"

#include "core/checks.h"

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
      // A hit comes out a preamble late.
      d_history(preamble_len + 128 + d_format2.num_taps + context),
      d_filter(pulse),
      d_interference(pulse),
      d_dc(dsp::in_range("antennas", antennas, 1, dsp::max_antennas)),
      d_usual(block_len_for(rows.frame), antennas),
      d_short(std::min(d_usual.block_len, short_block_len), antennas),
      d_preamble_aligner(rows, pulse),
      d_chirp_aligner(pulse),
      d_shape_reader(d_format2, pulse),
      d_streams(antennas, std::vector<sample>(2 * d_history * pulse.sps())),
      d_excerpt(antennas),
      d_first(-int64_t(d_streams[0].size())),
      d_next_block(-first_block_lead)
{
}

int64_t burst_finder::first_needed() const
{
    int64_t needed = (d_next_block - d_history) * d_pulse.sps();
    for (const candidate& c : d_waiting)
        needed = std::min(needed,
                          c.burst.start - (d_format2.num_taps + context) * d_pulse.sps());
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

void burst_finder::finish()
{
    const std::size_t count = d_rows.burst_len(d_pulse) +
                              dsp::waveform_len(d_pulse, 2 * d_usual.block_len + context),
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
        burst->start += first;
        burst->first += first;
        // A shape that could not be read may only lack its samples.
        const bool is_whole = burst->first + burst->length - end() <= may_lack &&
                              (burst->format == 1 || burst->shape);
        if (burst->start >= d_given_until && (ended || is_whole)) {
            d_given_until = d_flushed_until =
                burst->start + 2 * chirp_len * d_pulse.sps();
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
        if (burst->start >= d_flushed_until) {
            d_given_until = burst->start + 2 * chirp_len * d_pulse.sps();
            return burst;
        }
    return {};
}

const antenna_samples&
burst_finder::excerpt(int64_t first, int count, bool inverted, bool cleaned)
{
    const int before = cleaned ? context * d_pulse.sps() : 0;

    for (std::size_t a = 0; a < d_streams.size(); a++) {
        std::vector<sample>& x = d_excerpt[a];
        const sample* raw = at(a, first - before);
        x.resize(before + count);
        subtract(d_ops, x.data(), raw, x.size(), dc_of(d_ops, raw, x.size()).mean);
        if (cleaned)
            d_interference.clean(x);
        x.erase(x.begin(), x.begin() + before);
        for (std::size_t i = 0; inverted && i < x.size(); i++)
            x[i] = std::conj(x[i]);
    }
    return d_excerpt;
}

void burst_finder::search_next_block(searcher& with)
{
    const int64_t first = d_next_block * d_pulse.sps();
    const int count = dsp::waveform_len(d_pulse, with.block_len);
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
    std::vector<preamble_hit> hits;
    with.preambles.search(with.blocks, d_next_block, d_best_preamble, hits);
    if (d_format2.is_usable())
        with.chirps.search(with.blocks, d_next_block, d_best_chirp, hits);
    std::stable_sort(hits.begin(), hits.end(), [](const auto& a, const auto& b) {
        return a.symbol < b.symbol;
    });
    for (const preamble_hit& hit : hits)
        follow(hit);
    d_next_block += with.block_len - search_block::overlap;
}

void burst_finder::follow(const preamble_hit& hit)
{
    const int sps = d_pulse.sps();
    const bool has_tone = d_tones & 3;
    candidate c{ {}, {}, {}, (d_interfered & 3) != 0 };
    if (hit.format == 1) {
        // Pilots can resemble the preamble, but never as much as the burst's own did.
        const int extent =
            preamble_len + d_rows.frame.cp_len() + d_rows.frame.size() - preamble_period;
        if (hit.symbol < d_last_hit.symbol + extent && hit.score < d_last_hit.score / 2)
            return;
        d_last_hit = hit;
        const auto& samples = excerpt((hit.symbol + preamble_aligner::first_lag) * sps,
                                      d_preamble_aligner.input_len(),
                                      hit.inverted,
                                      c.is_interfered);
        c.burst = d_preamble_aligner.align(hit, samples, has_tone);
    } else {
        c.chirp = hit;
        c.burst.format = 2;
        c.burst.start = (hit.symbol + chirp_aligner::first_lag) * sps;
    }
    c.burst.inverted = hit.inverted;
    c.burst.has_tone = has_tone;
    for (const dc_tracker& dc : d_dc)
        c.burst.dc.push_back(dc.value());
    d_waiting.push_back(std::move(c));
}

bool burst_finder::read_shape(candidate& c)
{
    // A doubtful hit is false if it lies within a burst, or just before a certain one.
    const auto cuts_short = [&](const candidate& next) {
        return next.chirp && next.chirp->is_certain &&
               next.chirp->symbol < c.chirp->symbol + format2::least_slots * d_format2.m;
    };
    if (!c.chirp->is_certain &&
        (c.burst.start < d_busy_until ||
         std::any_of(d_waiting.begin(), d_waiting.end(), cuts_short)))
        return false;
    if (!c.reading) {
        // A pulse late in the preamble shows only against what follows.
        const int count =
            d_chirp_aligner.input_len() + c.is_interfered * context * d_pulse.sps();
        if (c.burst.start + count > end())
            return true;
        const auto& samples =
            excerpt(c.burst.start, count, c.burst.inverted, c.is_interfered);
        c.reading = { d_chirp_aligner.align(*c.chirp, samples), c.chirp->is_certain };
        c.burst.start = c.reading->alignment.start;
        c.burst.first = c.burst.start - d_format2.num_taps * d_pulse.sps();
        c.burst.tunings = c.reading->alignment.tunings;
    }
    shape_reader::reading& r = *c.reading;
    while (!r.is_over) {
        const auto [first, last] = d_shape_reader.wanted(r);
        if (c.burst.start + last > end())
            return true;
        d_shape_reader.read(
            r,
            excerpt(
                c.burst.start + first, last - first, c.burst.inverted, c.is_interfered));
    }
    if (!r.shape && !r.preamble_is_certain)
        return false;
    c.burst.shape = r.shape;
    c.burst.length = d_format2.burst_len(r.shape ? r.shape->slots : 0, d_pulse) +
                     d_format2.num_taps * d_pulse.sps();
    c.chirp.reset();
    return true;
}

void burst_finder::mark_gaps(const capture& burst, const shape_reader::reading& reading)
{
    d_gaps.clear();
    const int64_t begin = burst.first / d_pulse.sps(),
                  resume = d_busy_until / d_pulse.sps() - first_block_lead;
    if (!burst.shape || resume <= d_next_block ||
        !d_shape_reader.ends_in_place(reading, burst))
        return;
    // A stronger burst that collides with this one would stand out from its power.
    const int piece = d_format2.m * d_pulse.sps(), pieces = burst.length / piece;
    int first_loud = pieces, last_loud = 0;
    std::vector<float> energies(pieces);
    for (const auto& samples : burst.samples) {
        for (int i = 0; i < pieces; i++)
            energies[i] = d_ops.energy(&samples[i * piece], piece);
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
        while (!d_waiting.empty() && d_waiting.front().chirp &&
               !read_shape(d_waiting.front()))
            d_waiting.pop_front();
        if (!d_waiting.empty() && !d_waiting.front().chirp &&
            d_waiting.front().burst.first + d_waiting.front().burst.length <= end()) {
            capture burst = std::move(d_waiting.front().burst);
            const auto reading = std::move(d_waiting.front().reading);
            d_waiting.pop_front();
            for (std::size_t a = 0; a < d_streams.size(); a++) {
                burst.samples.emplace_back(burst.length);
                std::copy_n(
                    at(a, burst.first), burst.length, burst.samples.back().data());
            }
            // The next burst may follow at once, and come by an earlier path.
            d_busy_until =
                burst.first + burst.length -
                dsp::waveform_len(d_pulse,
                                  2 * d_format2.num_taps - chirp_aligner::first_lag);
            if (reading)
                mark_gaps(burst, *reading);
            return burst;
        }
        // Where the search goes on must not depend on how many samples have come.
        if (!d_waiting.empty() && d_waiting.front().burst.format == 2)
            return {};
        searcher& with = leap();
        if (d_next_block * d_pulse.sps() + dsp::waveform_len(d_pulse, with.block_len) >
            end())
            return {};
        search_next_block(with);
    }
}

} // namespace gr::oddm::radio
