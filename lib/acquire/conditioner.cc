// SPDX-License-Identifier: GPL-3.0-or-later
#include "conditioner.h"

#include "dc_tracker.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

// An image must stand this many times above the variance of its estimate, and be weak
// enough to be one.
constexpr double image_significance = 14;
constexpr double largest_image = 0.3;

} // namespace

bool conditioner::balance(std::vector<sample>& x) const
{
    // A signal is circular, so in y = x + β·conj(x) the mean of y² is 2β times the power.
    constexpr std::size_t piece = 256;
    std::complex<double> squares;
    double energy = 1e-60, variance = 0;
    for (std::size_t first = 0; first + piece <= x.size(); first += piece) {
        const dsp::sample_sums sums = d_ops.sums(&x[first], piece);
        const double own = sums.energy;
        squares += sums.squares;
        energy += own;
        // Frequency-selective fading leaves about half as many independent samples.
        variance += 4 * own * own * d_pulse.sps() / piece;
    }
    const auto image =
        sample(squares /
               (energy + std::sqrt(std::max(energy * energy - std::norm(squares), 0.0))));
    if (!(std::norm(squares) > image_significance * variance &&
          std::abs(image) < largest_image))
        return false;
    for (sample& y : x)
        y -= image * std::conj(y);
    return true;
}

void conditioner::load(const capture& burst, int delay, std::size_t length, bool repair)
{
    d_samples.resize(burst.samples.size());
    d_findings.assign(burst.samples.size(), {});
    d_repaired = false;
    double level = 1e-30;
    for (std::size_t a = 0; a < d_samples.size(); a++) {
        const std::vector<sample>& raw = burst.samples[a];
        std::vector<sample>& x = d_samples[a];
        const sample dc = dc_tracker::for_burst(burst.dc[a],
                                                dc_of(d_ops, raw.data(), raw.size()),
                                                int(raw.size()) / d_pulse.sps());
        const int moved = delay * d_pulse.sps();
        const int lacking = std::max(-moved, 0), skipped = std::max(moved, 0);
        x.resize(raw.size() - moved);
        std::fill_n(x.begin(), lacking, sample());
        subtract(d_ops, &x[lacking], &raw[skipped], raw.size() - skipped, dc);
        level = std::max(level, d_ops.energy(x.data(), x.size()) / double(x.size()));
        for (std::size_t i = 0; burst.inverted && i < x.size(); i++)
            x[i] = std::conj(x[i]);
        if (repair) {
            d_findings[a] = d_filter.clean(x, true);
            d_repaired |= balance(x) || d_findings[a].any();
        }
        x.resize(length);
    }
    d_level_db = 10 * std::log10(level);
}

std::vector<dsp::erasure>
conditioner::erase(std::size_t antenna, sample* frame, int first, int m, int n) const
{
    std::vector<dsp::erasure> erasures;
    const int sps = d_pulse.sps(), offset = first + d_pulse.half_span();
    int q = 0;
    for (const auto& [begin, end] : d_findings[antenna].blanked)
        for (q = std::max(q, begin / sps - offset - 1);
             q < std::min(end / sps - offset + 2, m * n);
             q++) {
            frame[q] = 0;
            erasures.push_back({ q % m, q / m });
        }
    return erasures;
}

double conditioner::excised() const
{
    double most = 0;
    for (const auto& found : d_findings)
        most = std::max(most, found.excised);
    return most;
}

double conditioner::blanked() const
{
    double most = 0;
    for (const auto& found : d_findings) {
        double count = 0;
        for (const auto& [begin, end] : found.blanked)
            count += end - begin;
        most = std::max(most, count / double(d_samples[0].size()));
    }
    return most;
}

} // namespace gr::oddm::radio
