// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/pulse.h>

#include "core/checks.h"
#include "core/planar.h"

#include <cmath>

namespace gr::oddm {

namespace {

using dsp::pi;

double sinc(double t) { return std::abs(t) < 1e-12 ? 1 : std::sin(pi * t) / (pi * t); }

// Both shapes are written as sums of sincs, which have no singular points.
double root_raised_cosine(double t, double rolloff)
{
    return (1 - rolloff) * sinc((1 - rolloff) * t) +
           rolloff * (sinc(rolloff * t + 0.25) * std::cos(pi * (t + 0.25)) +
                      sinc(rolloff * t - 0.25) * std::cos(pi * (t - 0.25)));
}

double raised_cosine(double t, double rolloff)
{
    return pi / 4 * sinc(t) * (sinc(rolloff * t + 0.5) + sinc(rolloff * t - 0.5));
}

} // namespace

pulse::pulse() = default;

pulse::pulse(int sps, double rolloff, int half_span)
    : d_sps(dsp::in_range("sps", sps, 2, dsp::max_sps)),
      d_rolloff(dsp::in_range("rolloff", rolloff, 0.0, 1.0)),
      d_half_span(dsp::in_range("half_span", half_span, 1, dsp::max_half_span)),
      d_taps(2 * half_span * sps + 1)
{
    double energy = 0;
    for (std::size_t i = 0; i < d_taps.size(); i++) {
        d_taps[i] = float(root_raised_cosine(double(i) / sps - half_span, rolloff));
        energy += d_taps[i] * d_taps[i];
    }
    for (float& tap : d_taps)
        tap /= float(std::sqrt(energy));
}

pulse pulse::rectangular(int sps)
{
    pulse result;
    result.d_sps = dsp::in_range("sps", sps, 1, dsp::max_sps);
    result.d_taps.assign(sps, 1 / std::sqrt(float(sps)));
    return result;
}

double pulse::response(double t) const
{
    return d_half_span ? raised_cosine(t, d_rolloff) : std::max(0.0, 1 - std::abs(t));
}

} // namespace gr::oddm
