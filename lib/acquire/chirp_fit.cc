// SPDX-License-Identifier: GPL-3.0-or-later
#include "chirp_fit.h"

#include "receiver/tuning.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

// An offset is j/chirp_len + δ. The first part only moves the chirps' peaks by ∓j lags.
// The second, in steps of 1/1024, turns by at most 1/16 of a cycle within a chunk.
constexpr int most_steps = 8;
constexpr int fine_steps = 8;
constexpr int offsets = (2 * most_steps + 1) * fine_steps;
constexpr int chunk = 16;
constexpr int chunks = chirp_len / chunk;
constexpr int lags = 48;
// The paths are one cluster, or fill the stated 3.5 µs with the pulse's tails.
constexpr std::array windows{ 4, 18 };
// Offsets that lie closer are one hypothesis, whose aliases the Doppler band takes up.
constexpr double least_distance = 3.5 / (2 * chirp_len);
constexpr std::size_t most_fits = 30; // which cover all offsets in both polarities
// One chirp alone has a likelihood of chirp_len at most.
constexpr float needs_both = 1.25f * chirp_len;

double offset(int index)
{
    return (index - offsets / 2 + 0.5) / (fine_steps * chirp_len);
}

struct window_fit {
    float likelihood;
    int centre;
};

window_fit best_window(const float* energies, int count, int antennas)
{
    float sums[65] = { 0 };
    std::partial_sum(energies, energies + count, sums + 1);
    window_fit best{ -1, count / 2 };
    for (const int window : windows) {
        int first = 0;
        float most = 0;
        for (int i = 0; i + window <= count; i++)
            if (sums[i + window] - sums[i] > most)
                most = sums[i + window] - sums[i], first = i;
        if (const float own = paths_likelihood(most, window * antennas);
            own > best.likelihood)
            best = { own, first + window / 2 };
    }
    return best;
}

} // namespace

float paths_likelihood(float energy, int count)
{
    return energy > count ? energy - count - count * std::log(energy / count) : 0;
}

chirp_fit::chirp_fit(const pulse& pulse)
    : d_sps(pulse.sps()),
      d_conjugated(chirp_preamble()),
      d_front_end(pulse),
      d_symbols(span)
{
    static_assert(all_lags == lags + 2 * most_steps);
    for (sample& symbol : d_conjugated)
        symbol = std::conj(symbol);
    for (int i = 0; i < offsets; i++) {
        const int j = i / fine_steps - most_steps;
        const double fine = offset(i) - double(j) / chirp_len;
        d_phasors.push_back(sample(
            std::polar(1.0, -2 * dsp::pi * j * (double(j) / chirp_len + 2 * fine))));
        for (int c = 0; j == 0 && c < 2 * chunks; c++)
            d_turns.push_back(
                sample(std::polar(1.0, -2 * dsp::pi * fine * (c + 0.5) * chunk)));
    }
}

const sample* chirp_fit::symbols(const sample* raw, double cfo)
{
    sample* x = d_symbols.data();
    d_front_end.symbols(raw, span, cfo, x);
    d_energy = d_ops.energy(x, span) * (2 * chirp_len) / span;
    d_ops.affine(x, x, span, d_energy > 1e-35f ? 1 / std::sqrt(d_energy) : 0, 0);
    return x;
}

void chirp_fit::scan(preamble_hit hit,
                     const antenna_samples& samples,
                     std::vector<preamble_hit>& peaks)
{
    const double cfo = hit.cfo;
    std::vector<float> energies(offsets * lags);
    std::vector<sample> partial(2 * chunks * all_lags), halves(2 * all_lags), whole(lags);
    for (const auto& antenna : samples) {
        const sample* x = symbols(antenna.data(), cfo);
        for (int c = 0; c < 2 * chunks; c++)
            d_matrix.filter(&partial[c * all_lags],
                            all_lags,
                            x + c * chunk,
                            &d_conjugated[c * chunk],
                            chunk);
        for (int fine = 0; fine < fine_steps; fine++) {
            std::fill(halves.begin(), halves.end(), sample());
            for (int c = 0; c < 2 * chunks; c++)
                d_ops.add_scaled(&halves[c / chunks * all_lags],
                                 &partial[c * all_lags],
                                 all_lags,
                                 d_turns[fine * 2 * chunks + c]);
            for (int j = -most_steps, i = fine; j <= most_steps; j++, i += fine_steps) {
                std::copy_n(&halves[most_steps - j], lags, whole.data());
                d_ops.add_scaled(
                    whole.data(), &halves[all_lags + most_steps + j], lags, d_phasors[i]);
                d_ops.add_powers(&energies[i * lags], whole.data(), lags, 1);
            }
        }
    }

    // A window is fitted only where the paths' energy peaks, which is quicker to find.
    const float noise = 2.0f * float(samples.size());
    float excess[offsets];
    for (int i = 0; i < offsets; i++)
        excess[i] =
            std::transform_reduce(&energies[i * lags],
                                  &energies[i * lags] + lags,
                                  0.0f,
                                  std::plus(),
                                  [=](float x) { return std::max(x, noise) - noise; });
    for (int i = 1; i + 1 < offsets; i++)
        if (const float* e = &excess[i]; e[0] > e[-1] && e[0] >= e[1]) {
            hit.cfo = cfo + offset(i) +
                      (offset(1) - offset(0)) * (e[1] - e[-1]) /
                          (4 * e[0] - 2 * e[1] - 2 * e[-1]);
            hit.score =
                best_window(&energies[i * lags], lags, int(samples.size())).likelihood;
            peaks.push_back(hit);
        }
}

preamble_fit chirp_fit::fit_at(const preamble_hit& hit, const antenna_samples& samples)
{
    const double cfo = hit.cfo;
    preamble_fit best{ { 0, cfo, hit.inverted, {}, -1 }, 0, {} };
    // The sample phase with the most energy is the furthest from a null at the band's
    // edge.
    double most_energy = -1;
    for (const int phase : { 0, d_sps / 2 }) {
        std::vector<std::array<float, all_lags>> each(samples.size());
        float total[all_lags] = {};
        double power = 0;
        for (std::size_t a = 0; a < samples.size(); a++) {
            sample correlation[all_lags];
            d_matrix.filter(correlation,
                            all_lags,
                            symbols(&samples[a][phase], cfo),
                            d_conjugated.data(),
                            2 * chirp_len);
            d_ops.add_powers(each[a].data(), correlation, all_lags, 1);
            d_ops.add_powers(total, correlation, all_lags, 1);
            power += d_ops.energy(correlation, all_lags) * double(d_energy) /
                     (d_ops.energy(samples[a].data(), samples[a].size()) + 1e-36);
        }
        const auto [likelihood, centre] =
            best_window(total + most_steps, lags, int(samples.size()));
        best.guess.log_likelihood =
            std::max<double>(best.guess.log_likelihood, likelihood);
        if (!(power > most_energy))
            continue;
        most_energy = power;
        const int first = std::clamp(most_steps + centre - preamble_fit::lags / 2,
                                     0,
                                     all_lags - preamble_fit::lags);
        const int64_t origin = (hit.symbol + first_lag) * d_sps + phase;
        best.guess.start =
            origin +
            (std::max_element(total + first, total + first + preamble_fit::lags) -
             total) *
                d_sps;
        best.first_path = origin + first * d_sps;
        best.energies.resize(samples.size());
        for (std::size_t a = 0; a < samples.size(); a++)
            std::copy_n(&each[a][first], preamble_fit::lags, best.energies[a].begin());
    }
    return best;
}

std::vector<preamble_fit>
chirp_fit::fit(const preamble_hit& hit, bool is_promising, const stream_reader& read)
{
    std::vector<preamble_hit> peaks, chosen;
    const auto is_better = [](const preamble_hit& a, const preamble_hit& b) {
        return a.score > b.score;
    };
    scan(hit, samples_at(hit, read), peaks);
    if (peaks.empty())
        return {};
    const bool is_open =
        is_promising &&
        std::min_element(peaks.begin(), peaks.end(), is_better)->score < needs_both;
    // One chirp fixes only the time of its peak, which is the start ∓ chirp_len·cfo. It
    // may also be the other chirp of an inverted preamble.
    for (int i = 0; i < 4 && is_open; i++) {
        const int side = hit.first_chirp_leads ? -1 : 1, twin = i / 2;
        preamble_hit other = hit;
        other.cfo = (i % 2 ? -12.0 : 12.0) / (2 * chirp_len);
        other.inverted ^= twin;
        other.symbol +=
            side * (twin * chirp_len +
                    std::lround(chirp_len * (hit.cfo + (twin ? other.cfo : -other.cfo))));
        scan(other, samples_at(other, read), peaks);
    }
    std::stable_sort(peaks.begin(), peaks.end(), is_better);

    std::vector<preamble_fit> fits;
    for (const preamble_hit& peak : peaks) {
        const auto is_near = [&](const preamble_hit& other) {
            return other.inverted == peak.inverted &&
                   std::abs(other.cfo - peak.cfo) < least_distance;
        };
        if (chosen.size() < (is_open ? most_fits : 2) &&
            peak.score > tuning::least_preamble_share * peaks[0].score -
                             tuning::search_margin / 2 &&
            std::none_of(chosen.begin(), chosen.end(), is_near))
            fits.push_back(fit_at(chosen.emplace_back(peak), samples_at(peak, read)));
    }
    return fits;
}

} // namespace gr::oddm::radio
