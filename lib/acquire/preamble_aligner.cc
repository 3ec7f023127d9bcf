// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble_aligner.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

constexpr int most_periods = 2; // of 1/48: ±200 kHz at 3.84 Msym/s

} // namespace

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

std::vector<std::pair<double, int>>
preamble_aligner::rank_offsets(const sample* symbols, const profile& paths) const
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
    return ranked;
}

std::vector<hypothesis> preamble_aligner::align(const preamble_hit& hit,
                                                const antenna_samples& samples)
{
    // The phase with the most energy is the one furthest from a null at the band's edge.
    // Antennas are compared by the share of their power that the preamble explains.
    std::vector<sample> best(preamble_len + num_lags), symbols = best;
    double most_energy = 0;
    int phase = 0;
    for (const auto& antenna : samples) {
        const double power = d_ops.energy(antenna.data(), antenna.size()) + 1e-60;
        for (int tried = 0; tried < d_sps; tried++) {
            d_front_end.symbols(
                &antenna[tried], int(symbols.size()), hit.cfo, symbols.data());
            const profile paths = powers(symbols.data(), 1);
            if (const double energy = std::reduce(paths.begin(), paths.end()) / power;
                energy > most_energy) {
                most_energy = energy;
                phase = tried;
                best.swap(symbols);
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
    // The trigger's own offset stays in the list, for the fit is a rough one. For the
    // same reason each third of the preamble counts as if it were the whole.
    const auto ranked = rank_offsets(best.data(), paths);
    std::vector<hypothesis> found;
    for (const auto& [left, k] : ranked)
        if (found.empty() || k == 0 || (ranked[0].second == 0 && found.size() == 1))
            found.push_back({ (hit.symbol + first_lag - k + centre) * d_sps + phase,
                              hit.cfo + double(k) / preamble_period,
                              hit.inverted,
                              {},
                              preamble_len / 3.0 *
                                  std::log((ranked[0].first + 1e-37) / (left + 1e-37)) });
    return found;
}

} // namespace gr::oddm::radio
