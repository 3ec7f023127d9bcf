// SPDX-License-Identifier: GPL-3.0-or-later
#include "shape_reader.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

constexpr int first_lag = -8; // from the strongest path

// Without a burst, the sum of a shape's fits is near a gamma variable. Its score is the
// Gaussian deviation with the same tail, and the best of all shapes gets about 3. A shape
// needs the first figure, or the second behind a certain preamble. Before all slots are
// read it must also lead the runner-up.
constexpr float least_score[] = { 6.8f, 5 };
constexpr float early_lead = 2;
// In the end a certain preamble is worth trying with any likely shape.
constexpr float last_resort = 3.5f;

//! How much each lag counts. The preamble saw the paths at one moment of their fading, so
//! its profile is smoothed, and flattened where it is strong.
std::array<float, 24> lag_weights(const std::array<float, chirp_aligner::num_lags>& paths,
                                  const std::array<float, chirp_aligner::num_lags>& mean)
{
    constexpr int centre = chirp_aligner::num_lags / 2;
    const auto above_noise = [&](int i) {
        return std::max(paths[i] + mean[i] - 5, 0.0f);
    };
    float total = 1e-6f;
    for (int i = 0; i < chirp_aligner::num_lags; i++)
        total += std::max(2 * mean[i] - 5, 0.0f);
    std::array<float, 24> weights{};
    for (int i = 0; i < 24; i++) {
        const int at = centre + first_lag + i, from_peak = at - centre;
        const float share = (0.6f * above_noise(at) +
                             0.2f * (above_noise(at - 1) + above_noise(at + 1))) /
                                total +
                            (std::abs(from_peak) <= 2 ? 0.06f : 0);
        weights[i] = share / (share + 0.3f);
    }
    return weights;
}

} // namespace

shape_reader::shape_reader(const format2& rows, const pulse& pulse)
    : d_format(rows),
      d_sps(pulse.sps()),
      d_conjugated(rows.all_pilots()),
      d_front_end(pulse, rows.pilot_rows + lags),
      d_correlations(pilot_sequences * lags)
{
    for (sample& symbol : d_conjugated)
        symbol = std::conj(symbol);
    for (int kind = 0; kind < burst_mode::kinds; kind++)
        for (const int slots : rows.lengths())
            if (const signalling shape{ kind, slots };
                burst_mode::is_known(kind) && rows.payload_rows(shape).count() > 0)
                d_shapes.emplace_back(shape, rows.sequence_at(shape, 0));
}

int shape_reader::next_stop(const reading& r) const
{
    const int done = slots_read(r);
    return std::min(done == 0 ? format2::least_slots : done + std::max(2, done / 2),
                    d_format.most_slots);
}

int shape_reader::first_sample(int slot) const
{
    return (2 * chirp_len + (slot + 1) * d_format.m + first_lag) * d_sps;
}

std::pair<int, int> shape_reader::wanted(const reading& r) const
{
    // It starts well before the first pilots, so that interference can be told from them.
    return { first_sample(slots_read(r) - 1),
             first_sample(next_stop(r) - 1) + int(d_front_end.input_len()) };
}

void shape_reader::fit_slot(reading& r, const antenna_samples& samples, int offset)
{
    const int rows = d_format.pilot_rows;
    std::array<float, chirp_aligner::num_lags> mean{};
    for (const auto& paths : r.alignment.paths)
        for (int i = 0; i < chirp_aligner::num_lags; i++)
            mean[i] += paths[i] / float(samples.size());
    float fits[pilot_sequences] = {}, variance = 1e-6f, mean_fit = 1e-6f;
    for (std::size_t a = 0; a < samples.size(); a++) {
        const sample* symbols =
            d_front_end.symbols(&samples[a][offset], r.alignment.tunings[0].cfo, false);
        // The energy that each lag's correlation would have if no letter were there.
        double energies[lags + 1] = { 1e-36 };
        for (int i = 0; i < rows; i++)
            energies[0] += std::norm(symbols[i]);
        for (int lag = 0; lag < lags; lag++)
            energies[lag + 1] = std::max(energies[lag] + std::norm(symbols[lag + rows]) -
                                             std::norm(symbols[lag]),
                                         1e-36);
        if (energies[-first_lag] < 1e-30)
            continue;
        auto weights = lag_weights(r.alignment.paths[a], mean);
        mean_fit += std::reduce(weights.begin(), weights.end());
        for (int lag = 0; lag < lags; lag++) {
            variance += weights[lag] * weights[lag];
            weights[lag] /= float(std::max(energies[lag], 1e-3 * energies[-first_lag]));
        }
        for (int letter = 0; letter < pilot_sequences; letter++)
            d_ops.filter(&d_correlations[letter * lags],
                         lags,
                         symbols,
                         &d_conjugated[letter * rows],
                         rows);
        float powers[pilot_sequences * lags] = {};
        d_stream_ops.add_powers(powers, d_correlations.data(), d_correlations.size(), 1);
        for (int letter = 0; letter < pilot_sequences; letter++)
            fits[letter] += std::transform_reduce(
                weights.begin(), weights.end(), &powers[letter * lags], 0.0f);
    }
    // A narrow signal fits all lags alike, so the letters scatter more than in white
    // noise.
    const float top = *std::max_element(fits, fits + pilot_sequences);
    float scatter = -(top - mean_fit) * (top - mean_fit);
    for (const float fit : fits)
        scatter += (fit - mean_fit) * (fit - mean_fit);
    variance = std::max(variance, scatter / (pilot_sequences - 1));
    for (const float fit : fits)
        r.fits.push_back(fit * mean_fit / variance);
    r.freedom.push_back((r.freedom.empty() ? 0 : r.freedom.back()) +
                        mean_fit * mean_fit / variance);
}

void shape_reader::decide(reading& r) const
{
    const int done = slots_read(r);
    float best = 0, second = 0;
    signalling shape{ 0, 0 };
    for (auto [candidate, letter] : d_shapes) {
        const int count = std::min(done, candidate.slots);
        float score = 0;
        for (int slot = 0; slot < count; slot++) {
            score += r.fits[slot * pilot_sequences + letter];
            letter += candidate.kind + 1;
            letter -= letter >= pilot_sequences ? pilot_sequences : 0;
        }
        const float freedom = r.freedom[count - 1], excess = score - freedom;
        // The score is below excess / √freedom, which rules out most shapes cheaply.
        if (excess <= 0 || excess * excess < second * second * freedom)
            continue;
        score = std::sqrt(2 * (excess - freedom * std::log(score / freedom)) + 1e-3f);
        second = std::max(second, std::min(score, best));
        if (score > best) {
            best = score;
            shape = candidate;
        }
    }
    const bool is_last = done == d_format.most_slots;
    if (is_last ? best > (r.preamble_is_certain ? last_resort : least_score[0])
                : best > least_score[r.preamble_is_certain] && best - second > early_lead)
        r.shape = shape;
    r.is_over = r.shape || is_last;
}

bool shape_reader::ends_in_place(const reading& r, const capture& burst)
{
    constexpr int checked_slots = 2;
    for (int slot = r.shape->slots - checked_slots; slot < r.shape->slots; slot++) {
        const int first = int(burst.start - burst.first) + first_sample(slot);
        antenna_samples part;
        for (const auto& samples : burst.samples) {
            auto& x = part.emplace_back(d_front_end.input_len());
            std::copy_n(samples.begin() + first,
                        std::min(x.size(), samples.size() - first),
                        x.begin());
            for (std::size_t i = 0; burst.inverted && i < x.size(); i++)
                x[i] = std::conj(x[i]);
        }
        reading own{ r.alignment, true };
        fit_slot(own, part, 0);
        if (std::max_element(own.fits.begin(), own.fits.end()) - own.fits.begin() !=
            d_format.sequence_at(*r.shape, slot))
            return false;
    }
    return true;
}

void shape_reader::read(reading& r, const antenna_samples& samples)
{
    for (int slot = 1, count = next_stop(r) - slots_read(r); count--; slot++)
        fit_slot(r, samples, slot * d_format.m * d_sps);
    decide(r);
}

} // namespace gr::oddm::radio
