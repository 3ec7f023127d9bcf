// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse_filter.h"

#include <algorithm>
#include <cstring>

namespace gr::oddm::dsp {

namespace {

constexpr int piece = 512; // the phases of one piece meet in the nearest cache

} // namespace

pulse_filter::pulse_filter(const pulse& pulse)
    : d_sps(pulse.sps()),
      d_span(2 * pulse.half_span()),
      d_phases(d_sps, std::vector<float>(d_span + 1))
{
    for (std::size_t i = 0; i < pulse.taps().size(); i++)
        d_phases[i % d_sps][i / d_sps] = pulse.taps()[i];
    for (const auto& taps : d_phases)
        d_reversed.emplace_back(taps.rbegin(), taps.rend());
}

void pulse_filter::shape(const sample* symbols, int count, sample* waveform)
{
    const int periods = count + d_span;
    d_input.assign(periods + d_span, 0);
    std::copy_n(symbols, count, d_input.begin() + d_span);

    const int sps = d_sps;
    for (int first = 0; first < periods; first += piece) {
        const int run = std::min(piece, periods - first);
        for (int phase = 0; phase < sps; phase++) {
            sample output[piece];
            d_ops.add_filtered(
                output, &d_input[first], run, d_reversed[phase].data(), d_span + 1);
            for (int i = 0; i < run; i++)
                waveform[(first + i) * sps + phase] = output[i];
        }
    }
}

void pulse_filter::match(const sample* waveform, int count, sample* symbols)
{
    d_input.resize(piece + d_span);
    std::memset(static_cast<void*>(symbols), 0, count * sizeof(sample));
    for (int first = 0; first < count; first += piece) {
        const int run = std::min(piece, count - first);
        for (int phase = 0; phase < d_sps; phase++) {
            d_ops.decimate(d_input.data(),
                           waveform + std::ptrdiff_t(first) * d_sps + phase,
                           run + d_span,
                           d_sps);
            d_ops.add_filtered(
                symbols + first, d_input.data(), run, d_phases[phase].data(), d_span + 1);
        }
    }
}

} // namespace gr::oddm::dsp
