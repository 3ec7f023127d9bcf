// SPDX-License-Identifier: GPL-3.0-or-later
#include "peak_canceller.h"

#include "core/kaiser.h"
#include "core/planar.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

namespace gr::oddm::radio {

namespace {

// At four samples a symbol or more, a sample lies within 1 dB of each peak. Five phases
// around it then find the peak to 0.5%.
constexpr int least_sps = 4;
constexpr int phases = 5;
constexpr int interpolated = 3; // samples on either side
constexpr float limit = 0.985f, target = 0.975f, suspect = 0.95f * limit * limit;
// The pulse's window gives 40 dB outside the band, after a transition of 0.14 symbol
// rates.
constexpr int half_span = 8;
constexpr double kaiser_beta = 3, transition = 0.14;
constexpr int most_passes = 12;
constexpr float lost_share = 1.45f, most_drive = 1.7f;
constexpr int stretch = 64;

double offset_of(int phase) { return (phase - phases / 2) / double(phases - 1); }

double windowed_sinc(double t, double cutoff, double span, double beta)
{
    const double x = 2 * dsp::pi * cutoff * t + 1e-12, place = t / span;
    return std::abs(place) < 1
               ? std::sin(x) / x * dsp::bessel_i0(beta * std::sqrt(1 - place * place)) /
                     dsp::bessel_i0(beta)
               : 0;
}

} // namespace

peak_canceller::peak_canceller(const pulse& pulse)
    : d_factor((least_sps + pulse.sps() - 1) / pulse.sps()),
      d_fine(pulse.sps() * d_factor, pulse.rolloff(), pulse.half_span()),
      d_filter(d_fine),
      d_reach(half_span * d_fine.sps())
{
    const double cutoff =
        std::max((1 + pulse.rolloff() - transition) / 2, 0.5) / d_fine.sps();
    for (int phase = 0; phase < phases; phase++) {
        for (int i = -d_reach; i < d_reach; i++)
            d_pulses.emplace_back(
                windowed_sinc(i - offset_of(phase), cutoff, d_reach, kaiser_beta));
        for (int i = -interpolated; i <= interpolated; i++)
            d_interpolator.push_back(
                float(windowed_sinc(i - offset_of(phase), 0.5, interpolated + 0.5, 6.5)));
    }
}

std::pair<sample, int> peak_canceller::peak_near(const sample* x) const
{
    const float before = std::norm(x[-1]), after = std::norm(x[1]),
                offset = (after - before) /
                         std::max(4 * std::norm(*x) - 2 * (before + after), 1e-6f);
    const int phase =
        int(std::clamp(offset, -0.5f, 0.5f) * (phases - 1) + phases / 2 + 0.5f);
    const float* weights = &d_interpolator[phase * (2 * interpolated + 1) + interpolated];
    sample value = *x * weights[0];
    for (int i = 1; i <= interpolated; i++)
        value += x[i] * weights[i] + x[-i] * weights[-i];
    return { value, phase };
}

float peak_canceller::cancel_peaks()
{
    float largest = 0;
    const int size = int(d_wave.size());
    for (int first = 2 * d_reach; first < size - 2 * d_reach; first += stretch) {
        if (!std::exchange(d_changed[(first - 2 * d_reach) / stretch], false))
            continue;
        float powers[stretch + 2] = {};
        d_ops.add_powers(powers, &d_wave[first - 1], stretch + 2, 1);
        // A parabola through three powers finds a peak's to 3%.
        uint8_t is_peak[stretch];
        for (int i = 0; i < stretch; i++) {
            const float before = powers[i], here = powers[i + 1], after = powers[i + 2],
                        slope = after - before;
            is_peak[i] =
                (here >= before) & (here >= after) &
                (slope * slope > 8 * (2 * here - before - after) * (suspect - here));
        }
        for (const uint8_t* next = is_peak;
             (next = static_cast<const uint8_t*>(
                  std::memchr(next, 1, is_peak + stretch - next)));
             next++) {
            const int at = first + int(next - is_peak);
            if (at >= size - 2 * d_reach)
                break;
            const auto [value, phase] = peak_near(&d_wave[at]);
            const float power = std::norm(value);
            if (power <= limit * limit)
                continue;
            largest = std::max(largest, power);
            d_ops.add_scaled(&d_wave[at - d_reach],
                             &d_pulses[phase * 2 * d_reach],
                             2 * d_reach,
                             value * (target / std::sqrt(power) - 1));
            // A slight step moves its side lobes by less than the room above the limit.
            const int reach = power > 1.1f ? d_reach : d_reach / 4;
            for (int near = std::max(at - 2 * d_reach - reach, 0) / stretch;
                 near <= (at - 2 * d_reach + reach) / stretch;
                 near++)
                d_changed[near] = true;
        }
    }
    return largest;
}

void peak_canceller::shape(const std::vector<sample>& symbols, float rms, sample* burst)
{
    const int count = int(symbols.size()), size = dsp::waveform_len(d_fine, count);
    d_wave.resize(size + 4 * d_reach);
    sample* const wave = &d_wave[2 * d_reach];
    std::fill_n(d_wave.data(), 2 * d_reach, sample());
    std::fill_n(wave + size, 2 * d_reach, sample());
    d_filter.shape(symbols.data(), count, wave);
    // Cancelling takes a share of the power that goes with the chance of a peak, so the
    // signal is driven that much harder.
    float drive = 1;
    for (int step = 0; step < 4; step++)
        drive = std::min(
            1 / (1 - lost_share * std::exp(-target * target / (rms * rms * drive))),
            most_drive);
    d_ops.affine(wave, wave, size, rms * std::sqrt(drive * float(d_fine.sps())), 0);
    d_changed.assign(d_wave.size() / stretch + 2, true);

    float largest = 1;
    for (int pass = 0; largest > 0 && pass < most_passes; pass++)
        largest = cancel_peaks();
    // Only a level that no waveform of this band can have leaves peaks.
    d_ops.decimate(burst, wave, size / d_factor, d_factor);
    if (largest > 0)
        d_ops.affine(burst, burst, size / d_factor, target / std::sqrt(largest), 0);
}

} // namespace gr::oddm::radio
