// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include <cmath>
#include <utility>

namespace gr::oddm::radio {

namespace {

constexpr int carrier_len = 512;
constexpr int most_tones = 4;
// Above the mean bin. The peaks of a faded burst's own spectrum stay below this.
constexpr double tone_ratio = 60;

} // namespace

front_end::front_end(const pulse& pulse, int count)
    : d_sps(pulse.sps()),
      d_filter(pulse),
      d_carrier(std::min(carrier_len, dsp::waveform_len(pulse, count)), 1),
      d_tone(count),
      d_derotated(dsp::waveform_len(pulse, count)),
      d_symbols(count),
      d_bins(2 << std::ilogb(1.5 * count)),
      d_fft(d_bins)
{
}

const sample* front_end::symbols(const sample* raw, double cfo, bool cancel_tones)
{
    const std::size_t size = d_derotated.size(), piece = d_carrier.size();
    if (std::exchange(d_cfo, cfo) != cfo)
        d_ops.tone(d_carrier.data(), piece, -cfo / d_sps);
    const auto step = std::polar(1.0, -2 * dsp::pi * cfo / d_sps * double(piece));
    std::complex<double> phasor = 1;
    for (std::size_t i = 0; i < size; i += piece, phasor *= step)
        d_ops.products(&d_derotated[i],
                       raw + i,
                       d_carrier.data(),
                       std::min(piece, size - i),
                       sample(phasor));

    d_filter.match(d_derotated.data(), int(d_symbols.size()), d_symbols.data());
    for (int done = 0; cancel_tones && done < most_tones && cancel_tone();)
        done++;
    return d_symbols.data();
}

const sample* front_end::excess_band()
{
    d_derotated.push_back(0);
    for (std::size_t i = 1; i < d_derotated.size(); i += 2)
        d_derotated[i] = -d_derotated[i];
    d_filter.match(&d_derotated[1], int(d_symbols.size()), d_symbols.data());
    d_derotated.pop_back();
    return d_symbols.data();
}

bool front_end::cancel_tone()
{
    const std::size_t count = d_symbols.size(), half = count / 2;
    std::copy(d_symbols.begin(), d_symbols.end(), d_fft.in());
    d_fft.forward();
    const sample* peak =
        std::max_element(d_fft.out(), d_fft.out() + d_bins, [](sample a, sample b) {
            return std::norm(a) < std::norm(b);
        });
    if (!(std::norm(*peak) > tone_ratio * d_ops.energy(d_symbols.data(), count)))
        return false;
    // What is left of the frequency shows as a phase step between the two halves.
    double cycles = double(peak - d_fft.out()) / d_bins;
    for (int round = 0; round < 2; round++) {
        d_ops.tone(d_tone.data(), count, cycles);
        const sample early = d_ops.correlate(d_symbols.data(), d_tone.data(), half);
        const sample late = d_ops.correlate(&d_symbols[half], &d_tone[half], half);
        cycles += std::arg(late * std::conj(early)) / (2 * dsp::pi * half);
    }
    d_ops.tone(d_tone.data(), count, cycles);
    const sample gain =
        d_ops.correlate(d_symbols.data(), d_tone.data(), count) / float(count);
    d_ops.add_scaled(d_symbols.data(), d_tone.data(), count, -gain);
    return true;
}

} // namespace gr::oddm::radio
