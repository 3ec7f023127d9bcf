// SPDX-License-Identifier: GPL-3.0-or-later
#include "aliases.h"

#include "core/fft.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::dsp {

namespace {

constexpr std::size_t most_bands = 4;
// Fading moves a preamble's offset too, so of two bands that nearly tie the narrower
// wins.
constexpr double width_cost = 0.7;
// Two lines fill this many resolution cells. A fuller spectrum hardly has a wide gap
// inside.
constexpr double sparse_cells = 6;
// A bin is empty below this share of the highest, or this many times the floor.
constexpr float empty_share = 0.015f;
constexpr float empty_over_floor = 3;
// Taps weaker than this beside the strongest would add only noise.
constexpr float least_tap_share = 0.02f;

std::vector<float> periodogram(const sample* snapshots, int count, int num_taps, int bins)
{
    std::vector<float> energies(num_taps), spectrum(bins), window(count);
    for (int i = 0; i < num_taps * count; i++)
        energies[i / count] += std::norm(snapshots[i]);
    for (int i = 0; i < count; i++)
        window[i] = std::sin(float(pi) * (i + 0.5f) / count);
    const float least =
        least_tap_share * *std::max_element(energies.begin(), energies.end());
    fft transform(bins);
    for (int l = 0; l < num_taps; l++) {
        if (energies[l] < least)
            continue;
        for (int i = 0; i < count; i++)
            transform.in()[i] = snapshots[l * count + i] * window[i];
        transform.forward();
        for (int k = 0; k < bins; k++)
            spectrum[k] += std::norm(transform.out()[k]);
    }
    return spectrum;
}

//! The slope at zero of the spectrum within half a cycle of `centre`, once smoothed.
double
misfit(const std::vector<float>& spectrum, float floor, double centre, double resolution)
{
    double slope = 0, power = 1e-30;
    for (std::size_t k = 0; k < spectrum.size(); k++) {
        const double above = spectrum[k] - floor;
        if (above <= 0)
            continue;
        const double x =
            pi * resolution *
                (centre + std::remainder(double(k) / spectrum.size() - centre, 1)) +
            1e-6;
        const double sinc = std::sin(x) / x;
        slope += above * sinc * (std::cos(x) - sinc) / x;
        power += above * sinc * sinc;
    }
    return std::abs(slope) / power;
}

} // namespace

std::vector<doppler_band> unwrapped_bands(const sample* snapshots,
                                          int count,
                                          int num_taps,
                                          const doppler_band& narrowest,
                                          double resolution)
{
    const int bins = std::max(64, 4 << std::ilogb(count));
    const std::vector<float> spectrum = periodogram(snapshots, count, num_taps, bins);
    std::vector<float> sorted = spectrum;
    std::nth_element(sorted.begin(), sorted.begin() + bins / 4, sorted.end());
    const int peak =
        int(std::max_element(spectrum.begin(), spectrum.end()) - spectrum.begin());
    const float empty = std::min(
        spectrum[peak] / 2,
        std::max(empty_share * spectrum[peak], empty_over_floor * sorted[bins / 4]));

    std::vector<doppler_band> bands{ narrowest };
    for (int first = peak; first < peak + bins; first++) {
        int last = first;
        while (last < peak + bins && spectrum[last % bins] < empty)
            last++;
        if (last == first)
            continue;
        const double gap = double(last - first) / bins,
                     middle = (first + last - 1) / 2.0 / bins;
        first = last;
        // The window widens each line by about 1/count on either side.
        const double half_width = (1 - gap) / 2 - 0.5 / count;
        const bool is_narrowest =
            std::abs(std::remainder(middle - narrowest.centre - 0.5, 1)) < gap / 2;
        if (half_width < half_widths.back() && !is_narrowest)
            bands.push_back(
                { std::remainder(middle + 0.5, 1),
                  int(std::lower_bound(
                          half_widths.begin(), half_widths.end(), half_width) -
                      half_widths.begin()) });
    }
    // The offset lay among the paths, which leaves a choice only for a band far from
    // zero.
    for (std::size_t i = 0, found = bands.size(); i < found; i++)
        if (const double other = bands[i].centre - std::copysign(1, bands[i].centre);
            std::abs(other) < half_widths[bands[i].width] + 0.25)
            bands.push_back({ other, bands[i].width });

    const double cells = double(count) / bins *
                         std::count_if(spectrum.begin(),
                                       spectrum.end(),
                                       [&](float power) { return power >= empty; });
    const double cost = width_cost * std::pow(std::max(cells / sparse_cells, 1.0), 2);
    std::vector<std::pair<double, doppler_band>> ranked;
    for (const doppler_band& band : bands)
        ranked.emplace_back(bands.size() > 1
                                ? misfit(spectrum, empty, band.centre, resolution) +
                                      cost * half_widths[band.width]
                                : 0,
                            band);
    std::stable_sort(ranked.begin(), ranked.end(), [](const auto& a, const auto& b) {
        return a.first < b.first;
    });
    bands.resize(std::min(bands.size(), most_bands));
    for (std::size_t i = 0; i < bands.size(); i++)
        bands[i] = ranked[i].second;
    return bands;
}

} // namespace gr::oddm::dsp
