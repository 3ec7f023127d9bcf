// SPDX-License-Identifier: GPL-3.0-or-later
#include "fine_sync.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

constexpr int pulse_tail = 5;    // the taps that a path would like on either side
constexpr int least_lags = 40;   // most must hold no path, to show the floor
constexpr int longest_half = 12; // of the pilots, so that its phase step stays below π

std::vector<sample> conjugated(std::vector<sample> symbols)
{
    for (sample& symbol : symbols)
        symbol = std::conj(symbol);
    return symbols;
}

} // namespace

fine_sync::fine_sync(const burst_layout& layout)
    : d_layout(layout),
      d_lags(dsp::matrix_ops::padded(std::max(2 * layout.num_taps, least_lags))),
      d_first_pilot(layout.lead_symbols() + layout.m - layout.pilot_rows),
      d_pilots(conjugated(layout.pilots)),
      d_preamble(conjugated(layout.preamble))
{
}

void fine_sync::add_paths(const sample* first,
                          int step,
                          const std::vector<sample>& sequences,
                          int length,
                          std::vector<float>& shares)
{
    const int terms = int(sequences.size()) / length;
    std::vector<float> sums(d_lags);
    std::vector<sample> correlations(d_lags);
    for (int i = 0; i < terms; i++) {
        d_ops.filter(correlations.data(),
                     d_lags,
                     first + i * step,
                     &sequences[i * length],
                     length);
        d_stream_ops.add_powers(sums.data(), correlations.data(), d_lags, 1);
    }
    std::vector<float> sorted = sums;
    std::nth_element(sorted.begin(), sorted.begin() + sorted.size() / 2, sorted.end());
    const float floor = sorted[sorted.size() / 2] + 1e-30f;
    for (std::size_t lag = 0; lag < sums.size(); lag++)
        if (const float excess = sums[lag] / floor - 1;
            excess > 3.5f / std::sqrt(float(terms)) + 7.0f / terms)
            shares[lag] += excess / length;
}

int fine_sync::place_taps(const antenna_samples& symbols)
{
    // Pilots see the paths over the whole burst, and the two chirps see weaker ones.
    // The pilots of format 1 are periodic, and its preamble nearly so.
    const int taps = d_layout.num_taps;
    const bool is_periodic = d_layout.air_format == 1;
    std::vector<float> shares(d_lags);
    d_shares.assign(symbols.size(), shares);
    for (std::size_t a = 0; a < symbols.size(); a++) {
        if (symbols[a].empty())
            continue;
        if (!is_periodic)
            add_paths(&symbols[a][d_first_pilot],
                      d_layout.m,
                      d_pilots,
                      d_layout.pilot_rows,
                      d_shares[a]);
        const int part = is_periodic ? preamble_len / 3 : chirp_len;
        add_paths(symbols[a].data(), part, d_preamble, part, shares);
        for (int lag = 0; lag < d_lags; lag++)
            shares[lag] = is_periodic && std::abs(lag - margin()) > preamble_period / 2
                              ? 0
                              : shares[lag] + d_shares[a][lag];
    }
    shares[margin()] += 1e-3f;

    int best = margin() - taps / 3;
    float best_score = 0;
    // The cyclic prefix must cover the strongest path.
    for (int first = margin() - std::min(taps - 1, d_layout.pilot_rows);
         first <= margin();
         first++) {
        float score = 0;
        for (int l = 0; l < taps; l++) {
            // Echoes come late, so of equal places the one near a third is best.
            const float room =
                            float(std::min({ l + 1, taps - l, pulse_tail })) / pulse_tail,
                        off = float(l) / taps - 0.3f;
            score += std::sqrt(shares[first + l] * room) * (1 - 0.05f * off * off);
        }
        if (score > best_score) {
            best_score = score;
            best = first;
        }
    }
    return best;
}

std::function<double(double)> fine_sync::offset_likelihood(const antenna_samples& symbols)
{
    const int rows = d_layout.pilot_rows, half = std::min(rows / 2, longest_half),
              skipped = rows - 2 * half;
    std::vector<sample> early(d_lags), late(d_lags);
    std::complex<double> products;
    for (std::size_t a = 0; a < symbols.size() && d_layout.air_format == 2; a++) {
        std::vector<float> weights = d_shares[a];
        for (float& share : weights)
            share /= 1 + share * 2 * half;
        double power = 1e-60;
        std::complex<double> own;
        for (int slot = 0; slot < d_layout.n && !symbols[a].empty(); slot++) {
            const sample *x = &symbols[a][d_first_pilot + slot * d_layout.m + skipped],
                         *pilots = &d_pilots[slot * rows + skipped];
            d_ops.filter(early.data(), d_lags, x, pilots, half);
            d_ops.filter(late.data(), d_lags, x + half, pilots + half, half);
            d_stream_ops.weigh(late.data(), late.data(), weights.data(), d_lags);
            own += d_stream_ops.correlate(late.data(), early.data(), d_lags);
            power += d_stream_ops.energy(x, d_lags) / double(d_layout.n * d_lags);
        }
        products += own / power;
    }
    return [products, angle = -2 * dsp::pi * half / d_layout.m](double offset) {
        return 2 * (products * std::polar(1.0, angle * offset)).real();
    };
}

} // namespace gr::oddm::radio
