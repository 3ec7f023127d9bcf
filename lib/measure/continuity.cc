// SPDX-License-Identifier: GPL-3.0-or-later
#include "continuity.h"

#include "core/stream_ops.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

// Each test is a log-likelihood ratio, which noise takes above T with a probability below
// e^-T. A frame has some thousands of windows, so one in 10^5 is misjudged at most.
constexpr double threshold = 20;
// A residual this far below the signal is the model's own error, and harms no symbol.
constexpr double harmless = 0.003;
// The fit absorbs a little more noise in some places than in others.
constexpr double usual_unevenness = 1.2;
// The share of the noise that the fit may take for signal.
constexpr double absorbed = 0.2;
// A Doppler shift turns a path by less than half a cycle in so many symbols.
constexpr int coherent_symbols = 256;

//! The energy of any window, and the number of its symbols that were not blanked.
class energies
{
public:
    energies(const sample* x, int size) : d_sums(size + 1), d_counts(size + 1)
    {
        for (int q = 0; q < size; q++) {
            d_sums[q + 1] = d_sums[q] + std::norm(x[q]);
            d_counts[q + 1] = d_counts[q] + (x[q] != sample());
        }
    }
    double sum(int at, int length) const { return d_sums[at + length] - d_sums[at]; }
    int count(int at, int length) const { return d_counts[at + length] - d_counts[at]; }
    double mean(int at, int length) const
    {
        return sum(at, length) / std::max(count(at, length), 1);
    }

private:
    std::vector<double> d_sums;
    std::vector<int> d_counts;
};

//! A window's residual once the fit has a gain of its own there, linear in time and taken
//! from its surroundings too. That follows a fade which is too fast for the fit.
double residual_after_fade(const fitted_frame& f, int at, int length)
{
    const int first = std::max(at - 32, 0), last = std::min(at + length + 32, f.size);
    const auto fit = [&](int q) { return f.received[q] - f.residual[q]; };
    double weight = 1e-30, centre = 0, spread = 1e-30, left = 0;
    std::complex<double> gain, slope;
    for (int q = first; q < last; q++) {
        weight += std::norm(fit(q));
        centre += std::norm(fit(q)) * double(q);
    }
    centre /= weight;
    for (int q = first; q < last; q++) {
        const std::complex<double> product = f.received[q] * std::conj(fit(q));
        gain += product;
        slope += product * (q - centre);
        spread += std::norm(fit(q)) * (q - centre) * (q - centre);
    }
    for (int q = at; q < at + length; q++)
        left += std::norm(f.received[q] -
                          fit(q) * sample(gain / weight + slope / spread * (q - centre)));
    return left;
}

//! Whether the signal is still to be found in a window, as behind a step of the gain.
bool has_signal(const fitted_frame& f, int at, int length, double energy)
{
    std::complex<double> product;
    double fit_energy = 0;
    for (int q = at; q < at + length; q++) {
        const sample fit = f.received[q] - f.residual[q];
        product += f.received[q] * std::conj(fit);
        fit_energy += std::norm(fit);
    }
    return std::norm(product) > (absorbed + 5.0 / length) * energy * fit_energy;
}

//! Whether noise alone explains some window far better than the signal with noise does.
//! Both have a noise variance of their own, so interference counts for neither. The fit
//! follows a long silence, but for its edges.
bool has_silence(const fitted_frame& f,
                 const energies& received,
                 const energies& residual)
{
    for (const int length : { 8, 12, 16, 24, 32, 48, 96, coherent_symbols }) {
        const double ratio = std::exp(threshold / length);
        for (int at = 0; at + length <= f.size; at += 1 + length / 16) {
            const double energy = received.sum(at, length), least = ratio * energy;
            if (residual.sum(at, length) > least &&
                received.count(at, length) == length &&
                !has_signal(f, at, length, energy) &&
                (length == coherent_symbols ||
                 residual_after_fade(f, at, length) > least))
                return true;
        }
    }
    return false;
}

bool is_uneven(int size, const energies& received, const energies& residual)
{
    const int part = size / 8;
    double floor = HUGE_VAL;
    for (int at = 0; at + part <= size; at += part)
        floor = std::min(floor, residual.mean(at, part));
    floor = usual_unevenness * floor + harmless * received.mean(0, size);
    for (int length = 16; length <= part; length *= 2)
        for (int at = 0; at + length <= size; at += length / 2) {
            const double ratio = residual.mean(at, length) / floor;
            if (ratio > 1 &&
                residual.count(at, length) * (ratio - 1 - std::log(ratio)) > threshold)
                return true;
        }
    return false;
}

//! The delay at which the sent symbols are found in a window of the residual, of those
//! that the fit does not cover, even for the pilots of another slot. 0 if there is none.
int other_delay(const fitted_frame& f, int at, int length)
{
    const auto ops = dsp::stream_ops::select();
    std::pair<float, int> best{ 0, 0 };
    for (int from = 0; from + length <= f.size; from++) {
        if ((at - from - f.first_delay + 2 * f.size) % f.slot <=
            f.last_delay - f.first_delay)
            continue;
        const sample product = ops.correlate(f.residual + at, f.sent + from, length);
        best = std::max(best, { std::norm(product), from });
    }
    // Its variance by chance, which holds for an impulse too.
    double variance = 0;
    for (int i = 0; i < length; i++)
        variance += std::norm(f.residual[at + i] * f.sent[best.second + i]);
    return best.first > (threshold + 2) * variance ? at - best.second : 0;
}

} // namespace

continuity continuity_of(const fitted_frame& f)
{
    const energies received(f.received, f.size), residual(f.residual, f.size);
    const bool is_silent = has_silence(f, received, residual);
    if (!is_silent && !is_uneven(f.size, received, residual))
        return continuity::steady;
    const int length = std::min(coherent_symbols, f.size / 8);
    int worst = 0;
    for (int at = 0; at + length <= f.size; at += 8)
        worst = residual.sum(at, length) > residual.sum(worst, length) ? at : worst;
    if (const int delay = other_delay(f, worst, length)) {
        // The fit may have taken the later part, and left the earlier one.
        const bool is_first_part =
            residual.sum(0, length) > residual.sum(f.size - length, length);
        return (delay > 0) != is_first_part ? continuity::late : continuity::early;
    }
    return is_silent ? continuity::silent : continuity::uneven;
}

} // namespace gr::oddm::radio
