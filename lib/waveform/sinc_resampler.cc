// SPDX-License-Identifier: GPL-3.0-or-later
#include "sinc_resampler.h"

#include "core/checks.h"
#include "core/kaiser.h"
#include "core/planar.h"

#include <Eigen/Core>

#include <algorithm>
#include <cmath>

namespace gr::oddm::dsp {

namespace {

constexpr double most_ratio = 1e4;
// Kaiser's rules give the window's shape and length for this attenuation.
constexpr double stopband_db = 72;
constexpr double beta = 0.1102 * (stopband_db - 8.7);
// The nearest of this many phases a sample of the lower rate is off by -64 dB at the edge
// of the default band.
constexpr double phases = 1024;

} // namespace

sinc_resampler::sinc_resampler(double input_rate, double output_rate, double bandwidth)
    : d_ratio(in_range("input_rate", input_rate, 1e-3, 1e12) /
              in_range("output_rate", output_rate, 1e-3, 1e12))
{
    in_range("input_rate / output_rate", d_ratio, 1 / most_ratio, most_ratio);
    in_range("bandwidth", bandwidth, 0.0, 1e12);
    if (input_rate == output_rate)
        return;
    // From here on, frequencies are in cycles an input sample.
    const double lower = std::min(1.0, 1 / d_ratio);
    const double passband =
        bandwidth ? std::min(bandwidth / input_rate, 0.9 * lower) : 0.7 * lower;
    const double length = (stopband_db - 8) / (2.285 * 2 * pi * (lower - passband));
    d_half_taps = 2 * int(std::ceil(std::max(length, 8 / lower) / 4));
    d_phase_bits = std::max(0, int(std::ceil(std::log2(phases * lower))));
    for (int phase = 0; phase < 1 << d_phase_bits; phase++)
        for (int tap = 1 - d_half_taps; tap <= d_half_taps; tap++) {
            const double t = tap - std::ldexp(phase, -d_phase_bits);
            const double sinc = t == 0 ? lower : std::sin(pi * lower * t) / (pi * t);
            const double edge = t / d_half_taps;
            const double window =
                bessel_i0(beta * std::sqrt(1 - edge * edge)) / bessel_i0(beta);
            d_taps.insert(d_taps.end(), 2, float(sinc * window));
        }
}

int64_t sinc_resampler::outputs_before(int64_t input) const
{
    return input > 0 ? int64_t(std::ceil(input / d_ratio - 1e-6)) : 0;
}

void sinc_resampler::compute(
    const sample* in, int64_t in_first, int64_t first, int count, sample* out) const
{
    if (d_half_taps == 0) {
        std::copy_n(in + (first - in_first), count, out);
        return;
    }
    using lanes = Eigen::Array<float, 8, 1>;
    const int floats = 4 * d_half_taps;
    const double step = std::ldexp(d_ratio, d_phase_bits);
    for (int i = 0; i < count; i++) {
        const auto place = int64_t(double(first + i) * step + 0.5);
        const float* taps = &d_taps[(place & ((1 << d_phase_bits) - 1)) * floats];
        const auto* x = reinterpret_cast<const float*>(
            in + ((place >> d_phase_bits) + 1 - d_half_taps - in_first));
        lanes sum = lanes::Zero();
        for (int k = 0; k < floats; k += 8)
            sum += lanes::Map(x + k) * lanes::Map(taps + k);
        const Eigen::Array4f half = sum.head<4>() + sum.tail<4>();
        out[i] = { half[0] + half[2], half[1] + half[3] };
    }
}

void resampled_stream::begin(const sinc_resampler& filter)
{
    d_filter = &filter;
    d_window.assign(filter.reach(), 0);
    d_window_first = -filter.reach();
    d_taken = d_made = 0;
    d_closed = false;
}

void resampled_stream::push(const sample* in, int64_t count)
{
    const int64_t needed = int64_t(d_made * d_filter->ratio()) - d_filter->reach();
    if (const int64_t spent = std::min(needed, d_taken) - d_window_first;
        spent > int64_t(d_window.size()) / 2) {
        d_window.erase(d_window.begin(), d_window.begin() + spent);
        d_window_first += spent;
    }
    d_window.insert(d_window.end(), in, in + count);
    d_taken += count;
}

void resampled_stream::close()
{
    d_window.resize(d_window.size() + d_filter->reach());
    d_closed = true;
}

int64_t resampled_stream::ready() const
{
    return d_filter->outputs_before(d_closed ? d_taken : d_taken - d_filter->reach());
}

void resampled_stream::pull(sample* out, int count)
{
    d_filter->compute(d_window.data(), d_window_first, d_made, count, out);
    d_made += count;
}

} // namespace gr::oddm::dsp
