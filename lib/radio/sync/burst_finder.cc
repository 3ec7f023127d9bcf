// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_finder.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

// Larger values would overflow the search's squares.
constexpr float largest_part = 1e12f;

// The delays, in symbols from a hit, at which paths are looked for.
constexpr int first_lag = -12;
constexpr int num_lags = 44;

// Symbols that stay in memory behind the search: a hit comes out a preamble late.
constexpr int history = preamble_len + 128;

//! Short enough that a burst is found before its last sample has come.
int block_len_for(const frame& frame) { return frame.size() >= 4608 ? 4096 : 1024; }

} // namespace

burst_finder::burst_finder(const layout& rows, const pulse& pulse)
    : d_rows(rows),
      d_pulse(air_pulse(pulse)),
      d_capture_len(dsp::waveform_len(pulse, rows.frame)),
      d_early(rows.frame.pilot_taps() / 3),
      d_filter(pulse),
      d_search(block_len_for(rows.frame)),
      d_aligner(pulse, preamble_len + num_lags),
      d_stream(2 * history * pulse.sps()),
      d_first(-int64_t(d_stream.size())),
      d_next_block(-64)
{
}

int64_t burst_finder::first_needed() const
{
    const int64_t searched = (d_next_block - history) * d_pulse.sps();
    return d_waiting.empty() ? searched : std::min(searched, d_waiting.front().start);
}

void burst_finder::push(const sample* in, std::size_t count)
{
    const int64_t needed = first_needed();
    if (needed - d_first > 4 * (end() - needed)) {
        d_stream.erase(d_stream.begin(), d_stream.begin() + (needed - d_first));
        d_first = needed;
    }
    d_stream.insert(d_stream.end(), in, in + count);
    if (!(d_ops.energy(in, count) < largest_part * largest_part))
        std::replace_if(
            d_stream.end() - count,
            d_stream.end(),
            [](sample x) { return !(std::norm(x) < largest_part * largest_part); },
            sample());
}

void burst_finder::finish()
{
    d_stream.resize(d_stream.size() + d_capture_len +
                    dsp::waveform_len(d_pulse, 2 * d_search.block_len()));
}

void burst_finder::flush(bool ended)
{
    // Another finder takes the silence, so that a burst which goes on is not torn apart.
    const int64_t first = std::max<int64_t>(first_needed(), 0);
    burst_finder trial(d_rows, d_pulse);
    trial.push(at(first), end() - first);
    trial.finish();
    const int sps = d_pulse.sps();
    const int may_lack = (d_rows.frame.pilot_taps() + 2 * d_pulse.half_span()) * sps;
    while (auto burst = trial.next()) {
        burst->start += first;
        const int64_t frame_start = burst->start + preamble_len * sps;
        const int64_t lacks = frame_start + int64_t(burst->samples.size()) - end();
        if (burst->start >= d_given_until && (ended || lacks <= may_lack)) {
            d_given_until = d_flushed_until = frame_start;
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
            d_given_until = burst->start + preamble_len * d_pulse.sps();
            return burst;
        }
    return {};
}

std::optional<capture> burst_finder::search()
{
    const int sps = d_pulse.sps();
    std::vector<preamble_hit> hits;
    for (;;) {
        if (!d_waiting.empty()) {
            const int64_t first = d_waiting.front().start + preamble_len * sps;
            if (first + d_capture_len <= end()) {
                capture burst = std::move(d_waiting.front());
                d_waiting.pop_front();
                burst.samples.assign(at(first), at(first) + d_capture_len);
                burst.start += d_early * sps;
                return burst;
            }
        }
        if (d_next_block * sps + dsp::waveform_len(d_pulse, d_search.block_len()) > end())
            return {};
        d_filter.match(at(d_next_block * sps), d_search.block_len(), d_search.block());
        hits.clear();
        d_search.search(d_next_block, hits);
        d_recent_tone |= d_search.saw_tone();
        for (const auto& hit : hits)
            d_waiting.push_back(align(hit));
        d_recent_tone = d_search.saw_tone();
        d_next_block += d_search.hop();
    }
}

capture burst_finder::align(const preamble_hit& hit)
{
    const int sps = d_pulse.sps();
    const int64_t first = (hit.symbol + first_lag) * sps;
    capture burst{ first, hit.shift, d_recent_tone, {} };
    double most_energy = 0;
    // The phase with the most energy is the one furthest from a null at the band's edge.
    for (int phase = 0; phase < sps; phase++) {
        const sample* symbols =
            d_aligner.symbols(at(first + phase), hit.shift, d_recent_tone);
        double powers[num_lags], energy = 0, moment = 0;
        for (int lag = 0; lag < num_lags; lag++)
            powers[lag] = std::norm(std::complex<double>(
                d_ops.correlate(symbols + lag, d_preamble.data(), preamble_len)));
        const double floor = 0.02 * *std::max_element(powers, powers + num_lags);
        double weights = 0;
        for (int lag = 0; lag < num_lags; lag++) {
            // Weak paths need room too, so they count for more than their power.
            const double weight = powers[lag] > floor ? std::sqrt(powers[lag]) : 0;
            energy += powers[lag];
            weights += weight;
            moment += weight * lag;
        }
        if (energy > most_energy) {
            most_energy = energy;
            burst.start = first + phase + (std::lround(moment / weights) - d_early) * sps;
        }
    }
    return burst;
}

} // namespace gr::oddm::radio
