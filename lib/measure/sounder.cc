// SPDX-License-Identifier: GPL-3.0-or-later
#include "sounder.h"

#include "core/stream_ops.h"
#include "estimation/knots.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

using dsp::matrix_ops;

// Beyond 8 symbols, the default pulse's tails are 50 dB down.
constexpr int margin = 8;
constexpr int narrow_margin = 2;
// The sinusoids have a period that is this much longer than the frame, whose ends differ.
constexpr int extra_slots = 5;
// Of the symbols, the share that the unknowns may be.
constexpr double most_unknowns = 0.5;
constexpr int most_iterations = 40;
constexpr double settled = 1e-3; // of the residual
constexpr int telling_taps = 8;

int width_for(int m, int num_taps)
{
    const int wide = matrix_ops::padded(num_taps + 2 * margin);
    return 3 * wide <= m ? wide : matrix_ops::padded(num_taps + 2 * narrow_margin);
}

dsp::time_grid mid_slots(int n) { return { 0.5, 1, n }; }

double energy(const std::vector<sample>& x)
{
    return dsp::stream_ops::select().energy(x.data(), x.size());
}

} // namespace

sounder::sounder(int m, int n, int num_taps)
    : d_m(m),
      d_n(n),
      d_width(width_for(m, num_taps)),
      d_first_delay((num_taps - d_width) / 2),
      d_spacing((m + dsp::knots_per_slot - 1) / dsp::knots_per_slot),
      d_num_knots((m * n + d_spacing - 1) / d_spacing + 1),
      d_bins(2 << std::ilogb(d_num_knots)),
      d_fft(d_bins),
      d_band_finder(mid_slots(n), { 0, 1, 1 }, telling_taps),
      d_smoother(mid_slots(n), { 0, 0.5, 2 * n + 1 }, d_width),
      d_valid((d_num_knots + 1) * d_spacing),
      d_residual(d_valid.size()),
      d_dc(d_valid.size()),
      d_sent(d_valid.size() + d_width + 2 * matrix_ops::step),
      d_conjugated(d_sent.size()),
      d_knots(d_num_knots * d_width),
      d_piece(matrix_ops::padded(2 * d_spacing))
{
    for (int i = 0; i < 2 * d_spacing; i++)
        d_triangle.push_back(1 - std::abs(i - d_spacing) / float(d_spacing));
    const int room = int(most_unknowns * m * n / d_width);
    make_basis(std::max(std::min(n + extra_slots, room) - 1, 0) | 1);
}

void sounder::make_basis(int functions)
{
    // Gram-Schmidt, twice over, since the last sinusoids nearly depend on the others.
    std::vector<std::vector<double>> rows;
    const double step = 2 * dsp::pi * d_spacing / (d_m * double(d_n + extra_slots));
    for (int k = 0; k < functions; k++) {
        std::vector<double> row(d_num_knots);
        for (int j = 0; j < d_num_knots; j++) {
            const double phase = step * ((k + 1) / 2) * (j - (d_num_knots - 1) / 2.0);
            row[j] = k % 2 ? std::sin(phase) : std::cos(phase);
        }
        const auto dot = [&](const std::vector<double>& other) {
            return std::inner_product(row.begin(), row.end(), other.begin(), 0.0) -
                   (row.front() * other.front() + row.back() * other.back()) / 2;
        };
        for (int pass = 0; pass < 2; pass++)
            for (const auto& other : rows) {
                const double share = dot(other);
                for (int j = 0; j < d_num_knots; j++)
                    row[j] -= share * other[j];
            }
        const double norm = std::sqrt(dot(row));
        for (double& value : row)
            d_transposed.push_back(float(value /= norm));
        rows.push_back(std::move(row));
    }
    d_functions = functions;
    for (int j = 0; j < d_num_knots; j++)
        for (const auto& row : rows)
            d_basis.push_back(float(row[j]));
}

void sounder::apply(const std::vector<sample>& weights, std::vector<sample>& symbols)
{
    d_ops.multiply(d_knots.data(),
                   d_basis.data(),
                   weights.data(),
                   d_num_knots,
                   d_functions,
                   d_width);
    symbols.assign(d_valid.size(), 0);
    for (int j = 0, q = 0; j < d_num_knots; j++, q += d_spacing) {
        d_ops.filter(d_piece.data(),
                     int(d_piece.size()),
                     &d_sent[q],
                     &d_knots[j * d_width],
                     d_width);
        for (int i = 0; i < 2 * d_spacing; i++)
            symbols[q + i] += d_piece[i] * (d_triangle[i] * d_valid[q + i]);
    }
}

void sounder::correlate(const std::vector<sample>& symbols, std::vector<sample>& weights)
{
    for (int j = 0, q = 0; j < d_num_knots; j++, q += d_spacing) {
        for (int i = 0; i < 2 * d_spacing; i++)
            d_piece[i] = symbols[q + i] * d_triangle[i];
        d_ops.filter(&d_knots[j * d_width],
                     d_width,
                     &d_conjugated[q],
                     d_piece.data(),
                     2 * d_spacing);
    }
    d_ops.multiply(weights.data(),
                   d_transposed.data(),
                   d_knots.data(),
                   d_functions,
                   d_num_knots,
                   d_width);
}

double sounder::doppler_centre()
{
    // The knots come eight times a slot, so they show what the pilots take for an alias.
    std::vector<sample> unused(d_functions * d_width);
    correlate(d_residual, unused);
    std::vector<std::pair<float, int>> ranks(d_width);
    for (int j = 0; j < d_num_knots; j++)
        for (int l = 0; l < d_width; l++)
            ranks[l] = { ranks[l].first - std::norm(d_knots[j * d_width + l]), l };
    std::sort(ranks.begin(), ranks.end());
    std::vector<double> spectrum(d_bins);
    for (int i = 0; i < telling_taps / 2; i++) {
        for (int j = 0; j < d_bins; j++)
            d_fft.in()[j] = j < d_num_knots ? d_knots[j * d_width + ranks[i].second] : 0;
        d_fft.forward();
        for (int bin = 0; bin < d_bins; bin++)
            spectrum[bin] += std::norm(d_fft.out()[bin]);
    }
    // The window's top is nearly flat, so a weak path at the far edge is kept inside.
    const double reach = 0.55 * d_bins * d_spacing / d_m;
    std::vector<double> window;
    for (int i = -int(reach); i <= int(reach); i++)
        window.push_back(1 - std::pow(i / reach, 4));
    std::pair<double, int> best{ 0, 0 };
    for (int centre = -d_bins / 4; centre <= d_bins / 4; centre++) {
        double inside = 0;
        for (int i = 0; i < int(window.size()); i++)
            inside += window[i] * spectrum[(centre + i - int(reach)) & (d_bins - 1)];
        best = std::max(best, { inside, centre });
    }
    return double(best.second) / d_bins / d_spacing;
}

void sounder::remove_dc(std::vector<sample>& symbols) const
{
    const auto ops = dsp::stream_ops::select();
    const sample share = ops.correlate(symbols.data(), d_dc.data(), d_dc.size());
    ops.add_scaled(symbols.data(), d_dc.data(), d_dc.size(), -share);
}

std::vector<sample> sounder::fit()
{
    const auto ops = dsp::stream_ops::select();
    std::vector<sample> weights(d_functions * d_width), gradient = weights,
                                                        direction = weights, image;
    double last_slope = HUGE_VAL;
    for (int iteration = 0; iteration < most_iterations; iteration++) {
        correlate(d_residual, gradient);
        const double slope = energy(gradient);
        if (!(slope > 1e-20))
            break;
        const auto kept = float(slope / last_slope);
        for (std::size_t i = 0; i < weights.size(); i++)
            direction[i] = gradient[i] + kept * direction[i];
        apply(direction, image);
        remove_dc(image);
        const auto step = float(slope / energy(image));
        ops.add_scaled(weights.data(), direction.data(), weights.size(), step);
        ops.add_scaled(d_residual.data(), image.data(), image.size(), -step);
        if (step * slope < settled * energy(d_residual))
            break;
        last_slope = slope;
    }
    return weights;
}

std::vector<sample> sounder::smoothed(const std::vector<sample>& weights,
                                      double noise_var)
{
    d_ops.multiply(d_knots.data(),
                   d_basis.data(),
                   weights.data(),
                   d_num_knots,
                   d_functions,
                   d_width);
    std::vector<sample> snapshots, strongest, taps(d_width * (2 * d_n + 1));
    std::vector<std::pair<float, int>> ranks(d_width);
    for (int l = 0; l < d_width; l++)
        for (int slot = 0; slot < d_n; slot++) {
            const double position = (slot + 0.5) * d_m / d_spacing;
            const sample* before = &d_knots[(int(position) + 1) * d_width - 1 - l];
            snapshots.push_back(*before + float(position - int(position)) *
                                              (before[d_width] - *before));
            ranks[l] = { ranks[l].first - std::norm(snapshots.back()), l };
        }
    std::sort(ranks.begin(), ranks.end());
    for (int i = 0; i < telling_taps; i++)
        std::copy_n(
            &snapshots[ranks[i].second * d_n], d_n, std::back_inserter(strongest));

    const dsp::doppler_band band = d_band_finder.find_band(strongest.data()).band;
    const double per_slot = double(d_functions) / (d_n + extra_slots),
                 variance =
                     std::max(noise_var, 1e-7) * per_slot / (d_m - d_width * per_slot);
    const auto found =
        d_smoother.interpolate(snapshots.data(), band, variance, taps.data());
    // A far tap that holds only noise would weigh heavily in the delay spread.
    const double dimensions = 1.5 + 2 * dsp::half_widths[band.width] * d_n;
    for (int l = 0; l < d_width; l++)
        if (l != ranks[0].second &&
            found.powers[l] * d_n < variance * (3 + 3.5 * std::sqrt(dimensions)))
            std::fill_n(&taps[l * (2 * d_n + 1)], 2 * d_n + 1, sample());
    return taps;
}

sounding sounder::measure(const sample* received,
                          const std::vector<sample>& sent,
                          int first,
                          double dc)
{
    const auto ops = dsp::stream_ops::select();
    const int size = d_m * d_n;
    const double received_energy = ops.energy(received, size);
    sounding result;
    result.first_delay = d_first_delay;
    result.taps.resize(d_width * (2 * d_n + 1));
    const auto count = double(size - std::count(received, received + size, sample()));
    const double freedom = count - d_functions * d_width - 1;
    if (freedom < 1 || !(received_energy > 1e-30))
        return result;

    const double power = received_energy / count;
    std::fill(d_residual.begin(), d_residual.end(), sample());
    const auto gain = float(1 / std::sqrt(power));
    for (int q = 0; q < size; q++) {
        d_residual[d_spacing + q] = gain * received[q];
        d_valid[d_spacing + q] = received[q] != sample();
    }
    for (int i = 0, from = first - d_spacing - (d_first_delay + d_width - 1);
         i < int(d_sent.size());
         i++, from++) {
        d_sent[i] = from >= 0 && from < int(sent.size()) ? sent[from] : 0;
        d_conjugated[i] = std::conj(d_sent[i]);
    }

    result.doppler = doppler_centre();
    ops.tone(&d_residual[d_spacing], size, -result.doppler, gain);
    ops.tone(&d_dc[d_spacing], size, dc - result.doppler, 1 / std::sqrt(count));
    for (int q = 0; q < size; q++) {
        d_residual[d_spacing + q] *= received[q];
        d_dc[d_spacing + q] *= d_valid[d_spacing + q];
    }
    remove_dc(d_residual);
    const double kept = energy(d_residual) / (count - 1);
    const std::vector<sample> unfitted = d_residual, weights = fit();
    const double noise_var = energy(d_residual) / freedom;
    result.noise_var = noise_var * power;
    result.signal_power = std::max(kept - noise_var, 0.0) * power;
    const int last_delay = d_first_delay + d_width - 1;
    result.continuity = continuity_of({ size,
                                        d_m,
                                        &unfitted[d_spacing],
                                        &d_residual[d_spacing],
                                        &d_sent[d_spacing + last_delay],
                                        d_first_delay,
                                        last_delay });
    result.taps = smoothed(weights, noise_var);
    for (sample& tap : result.taps)
        tap *= float(std::sqrt(power));
    return result;
}

} // namespace gr::oddm::radio
