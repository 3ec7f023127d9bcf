// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble_aligner.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

constexpr int most_periods = 2; // of 1/48: ±200 kHz at 3.84 Msym/s
constexpr int pulse_tail = 3;   // the taps that a path needs on either side

} // namespace

preamble_aligner::preamble_aligner(const format1& rows, const pulse& pulse)
    : d_sps(pulse.sps()),
      d_num_taps(rows.frame.pilot_taps()),
      d_capture_len(dsp::waveform_len(pulse, rows.frame)),
      d_front_end(pulse, preamble_len + num_lags)
{
}

preamble_aligner::profile preamble_aligner::powers(const sample* symbols, int parts) const
{
    profile result{};
    const int length = preamble_len / parts;
    for (int lag = 0; lag < num_lags; lag++)
        for (int first = 0; first < preamble_len; first += length)
            result[lag] += std::norm(std::complex<double>(
                d_ops.correlate(symbols + lag + first, &d_preamble[first], length)));
    return result;
}

std::vector<int> preamble_aligner::rank_offsets(const sample* symbols,
                                                const profile& paths) const
{
    // Paths are fitted over thirds of the preamble, so that Doppler shifts do no harm.
    constexpr int length = preamble_len / 3;
    const double floor = 0.02 * *std::max_element(paths.begin(), paths.end());
    std::vector<std::pair<double, int>> ranked;
    std::vector<sample> tone(preamble_len + num_lags), residual(tone.size());
    for (const int k : { 0, -1, 1, -most_periods, most_periods }) {
        d_ops.tone(tone.data(), tone.size(), -double(k) / preamble_period);
        std::fill(residual.begin(), residual.end(), sample());
        d_ops.add_products(residual.data(), symbols, tone.data(), tone.size(), 1);
        for (int sweep = 0; sweep < 2; sweep++)
            for (int lag = most_periods; lag < num_lags - most_periods; lag++)
                for (int first = 0; paths[lag] > floor && first < preamble_len;
                     first += length) {
                    sample* part = &residual[lag - k + first];
                    d_ops.add_scaled(part,
                                     &d_preamble[first],
                                     length,
                                     d_ops.correlate(part, &d_preamble[first], length) /
                                         -float(length));
                }

        ranked.emplace_back(d_ops.energy(residual.data(), residual.size()), k);
    }
    std::stable_sort(ranked.begin(), ranked.end(), [](const auto& a, const auto& b) {
        return a.first < b.first;
    });
    return { ranked[0].second, ranked[0].second == 0 ? ranked[1].second : 0 };
}

int preamble_aligner::first_tap(const profile& paths, int centre) const
{
    profile sorted = paths;
    std::sort(sorted.begin(), sorted.end());
    const double floor = std::max(0.03 * sorted.back(), 6 * sorted[num_lags / 2]);
    const int peak = int(std::max_element(paths.begin(), paths.end()) - paths.begin());
    int first = peak, last = peak;
    for (int lag = std::max(0, peak - d_num_taps);
         lag < std::min(num_lags, peak + d_num_taps);
         lag++)
        if (paths[lag] > floor) {
            first = std::min(first, lag);
            last = std::max(last, lag);
        }
    // The centre goes on a third of the taps, unless that leaves a path too near an end.
    const int earliest = last + pulse_tail + 1 - d_num_taps, latest = first - pulse_tail;
    return earliest <= latest ? std::clamp(centre - d_num_taps / 3, earliest, latest)
                              : (earliest + latest) / 2;
}

capture preamble_aligner::align(const preamble_hit& hit,
                                const antenna_samples& samples,
                                bool has_tone)
{
    // The phase with the most energy is the one furthest from a null at the band's edge.
    // Antennas are compared by the share of their power that the preamble explains.
    std::vector<sample> best(preamble_len + num_lags);
    double most_energy = 0;
    int phase = 0;
    for (const auto& antenna : samples) {
        const double power = d_ops.energy(antenna.data(), antenna.size()) + 1e-60;
        for (int tried = 0; tried < d_sps; tried++) {
            const sample* symbols =
                d_front_end.symbols(&antenna[tried], hit.cfo, has_tone);
            const profile paths = powers(symbols, 1);
            if (const double energy = std::reduce(paths.begin(), paths.end()) / power;
                energy > most_energy) {
                most_energy = energy;
                phase = tried;
                dsp::assign(best, symbols, best.size());
            }
        }
    }
    const profile paths = powers(best.data(), 3);
    const profile coherent = powers(best.data(), 1);
    const double floor = 0.02 * *std::max_element(coherent.begin(), coherent.end());
    double weights = 1e-60, moment = 0;
    for (int lag = 0; lag < num_lags; lag++) {
        // Weak paths need room too, so they count for more than their power.
        const double weight = coherent[lag] > floor ? std::sqrt(coherent[lag]) : 0;
        weights += weight;
        moment += weight * lag;
    }
    const int centre = int(std::lround(moment / weights));
    const std::vector<int> periods = rank_offsets(best.data(), paths);
    const int64_t origin = (hit.symbol + first_lag - periods[0]) * d_sps + phase;

    capture burst;
    burst.start = origin + centre * d_sps;
    burst.first = origin + (first_tap(paths, centre) + preamble_len) * d_sps;
    burst.length = d_capture_len;
    for (const int k : periods)
        burst.tunings.push_back(
            { hit.cfo + double(k) / preamble_period, periods[0] - k });
    return burst;
}

} // namespace gr::oddm::radio
