// SPDX-License-Identifier: GPL-3.0-or-later
#include "fine_sync.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

constexpr int pulse_tail = 5; // the taps that a path would like on either side
// A tuning stays in question while its log-likelihood is within this of the best.
constexpr double rival_lead = 8;
constexpr std::size_t most_tunings = 2;
constexpr int longest_half = 12; // of the pilots, so that its phase step stays below π
// The preamble's likelihood takes the channel to be still, so it counts for less.
constexpr double preamble_weight = 0.4;

std::vector<sample> conjugated(std::vector<sample> symbols)
{
    for (sample& symbol : symbols)
        symbol = std::conj(symbol);
    return symbols;
}

} // namespace

fine_sync::fine_sync(const format2& rows, signalling shape)
    : d_m(rows.m),
      d_slots(shape.slots),
      d_num_taps(rows.num_taps),
      d_lags(dsp::matrix_ops::padded(2 * d_num_taps)),
      d_pilot_rows(rows.pilot_rows),
      d_first_pilot(rows.lead_symbols() + d_m - d_pilot_rows),
      d_pilots(conjugated(rows.pilots(shape))),
      d_preamble(conjugated(chirp_preamble()))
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
        for (int lag = 0; lag < d_lags; lag++)
            sums[lag] += std::norm(correlations[lag]);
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
    const int taps = d_num_taps;
    std::vector<float> shares(d_lags);
    d_shares.assign(symbols.size(), shares);
    for (std::size_t a = 0; a < symbols.size(); a++) {
        add_paths(&symbols[a][d_first_pilot], d_m, d_pilots, d_pilot_rows, d_shares[a]);
        add_paths(symbols[a].data(), chirp_len, d_preamble, chirp_len, shares);
        for (int lag = 0; lag < d_lags; lag++)
            shares[lag] += d_shares[a][lag];
    }
    shares[taps] += 1e-3f;
    int best = 0;
    float best_score = 0;
    for (int first = 1; first <= taps; first++) {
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

void fine_sync::rank(const antenna_samples& symbols,
                     std::vector<capture::tuning>& tunings)
{
    const int half = std::min(d_pilot_rows / 2, longest_half),
              skipped = d_pilot_rows - 2 * half;
    std::vector<sample> early(d_lags), late(d_lags);
    std::complex<double> products;
    for (std::size_t a = 0; a < symbols.size(); a++) {
        double power = 1e-60;
        std::complex<double> own;
        for (int slot = 0; slot < d_slots; slot++) {
            const sample *x = &symbols[a][d_first_pilot + slot * d_m + skipped],
                         *pilots = &d_pilots[slot * d_pilot_rows + skipped];
            d_ops.filter(early.data(), d_lags, x, pilots, half);
            d_ops.filter(late.data(), d_lags, x + half, pilots + half, half);
            for (int lag = 0; lag < d_lags; lag++) {
                const double share = d_shares[a][lag];
                own += std::complex<double>(late[lag] * std::conj(early[lag])) * share /
                       (1 + share * 2 * half);
                power += std::norm(x[lag]) / double(d_slots * d_lags);
            }
        }
        products += own / power;
    }
    const double tuned = tunings[0].cfo;
    // The preamble's search may have missed the true offset altogether.
    capture::tuning of_pilots{ tuned + std::arg(products) / (2 * dsp::pi * half), 0, 0 };
    tunings.push_back(of_pilots);
    for (auto& t : tunings)
        t.log_likelihood =
            preamble_weight * t.log_likelihood +
            2 * (products * std::polar(1.0, -2 * dsp::pi * (t.cfo - tuned) * half))
                    .real();
    std::stable_sort(tunings.begin(), tunings.end(), [](const auto& a, const auto& b) {
        return a.log_likelihood > b.log_likelihood;
    });
    while (tunings.size() > most_tunings ||
           tunings.back().log_likelihood < tunings[0].log_likelihood - rival_lead)
        tunings.pop_back();
    // Where two paths beat, a null within the preamble puts all its peaks a slot rate
    // off.
    of_pilots.is_last_resort = true;
    if (std::none_of(tunings.begin(), tunings.end(), [&](const auto& t) {
            return std::abs(t.cfo - of_pilots.cfo) * d_m < 0.25;
        }))
        tunings.push_back(of_pilots);
}

} // namespace gr::oddm::radio
