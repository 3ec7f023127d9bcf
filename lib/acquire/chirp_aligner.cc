// SPDX-License-Identifier: GPL-3.0-or-later
#include "chirp_aligner.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

// The preamble is correlated in chunks, and a DFT over those tries offsets 1/1024 apart.
constexpr int chunk = 16;
constexpr int chunks = 2 * chirp_len / chunk;
constexpr int bins = 64;
constexpr int reach = 28;
constexpr int tried = 2 * reach + 1;
// Less energy than this at a lag is more likely noise than a path.
constexpr float noise_level = 2;

//! Far from the search's offset, a peak more likely pairs the chirps of different paths.
float credibility(int k)
{
    const float beyond = std::max(std::abs(k - reach) - 10, 0) / 24.0f;
    return 1 - beyond * beyond;
}
} // namespace

chirp_aligner::chirp_aligner(const pulse& pulse)
    : d_sps(pulse.sps()),
      d_conjugated(chirp_preamble()),
      d_front_end(pulse, 2 * chirp_len + num_lags),
      d_fft(bins)
{
    for (sample& symbol : d_conjugated)
        symbol = std::conj(symbol);
}

void chirp_aligner::ambiguity(const sample* symbols, float* energies)
{
    sample partial[chunks][num_lags];
    for (int i = 0; i < chunks; i++)
        d_ops.filter(
            partial[i], num_lags, symbols + i * chunk, &d_conjugated[i * chunk], chunk);
    double energy = 1e-36;
    for (int i = 0; i < 2 * chirp_len + num_lags; i++)
        energy += std::norm(symbols[i]);
    const auto scale =
        float(1 / std::sqrt(energy * 2 * chirp_len / (2 * chirp_len + num_lags)));
    for (int lag = 0; lag < num_lags; lag++) {
        for (int i = 0; i < chunks; i++)
            d_fft.in()[i] = partial[i][lag] * scale;
        d_fft.forward();
        for (int k = 0; k < tried; k++)
            energies[lag * tried + k] = std::norm(d_fft.out()[(k + bins - reach) % bins]);
    }
}

chirp_aligner::alignment chirp_aligner::align(const preamble_hit& hit,
                                              const antenna_samples& samples)
{
    constexpr int size = num_lags * tried;
    std::vector<float> energies(samples.size() * size), best = energies;
    std::array<float, tried> best_scores{};
    float best_score = -1;
    int phase = 0, peak = reach;
    for (const int tried_phase : { 0, d_sps / 2 }) {
        std::array<float, tried> scores{};
        for (std::size_t a = 0; a < samples.size(); a++)
            ambiguity(d_front_end.symbols(&samples[a][tried_phase], hit.cfo, false),
                      &energies[a * size]);
        for (std::size_t row = 0; row < samples.size() * num_lags; row++)
            for (int k = 0; k < tried; k++)
                scores[k] += std::max(energies[row * tried + k] - noise_level, 0.0f);
        for (int k = 0; k < tried; k++)
            scores[k] *= credibility(k);
        const float* top = std::max_element(scores.data() + 1, scores.data() + tried - 1);
        if (*top > best_score) {
            best_score = *top;
            phase = tried_phase;
            peak = int(top - scores.data());
            best_scores = scores;
            best = energies;
        }
    }

    std::array<float, num_lags> total{};
    for (std::size_t row = 0; row < samples.size() * num_lags; row++)
        total[row % num_lags] += best[row * tried + peak];
    const int strongest =
        int(std::max_element(total.begin(), total.end()) - total.begin());
    alignment found{ (hit.symbol + first_lag + strongest) * d_sps + phase, {}, {} };
    // Fading can leave a side lobe of the ambiguity function as high as the true peak.
    for (int k = 1; k + 1 < tried; k++) {
        const float* s = &best_scores[k];
        if (k != peak && !(s[0] > s[-1] && s[0] >= s[1]))
            continue;
        const float fraction =
            std::clamp((s[1] - s[-1]) / std::max(4 * s[0] - 2 * s[1] - 2 * s[-1], 1e-9f),
                       -0.5f,
                       0.5f);
        found.tunings.insert(
            k == peak ? found.tunings.begin() : found.tunings.end(),
            { hit.cfo + (k - reach + fraction) / (chunk * bins), 0, s[0] });
    }
    for (std::size_t a = 0; a < samples.size(); a++) {
        auto& paths = found.paths.emplace_back();
        for (int i = 0; i < num_lags; i++)
            if (const int lag = strongest - num_lags / 2 + i; lag >= 0 && lag < num_lags)
                paths[i] = best[a * size + lag * tried + peak];
    }
    return found;
}

} // namespace gr::oddm::radio
