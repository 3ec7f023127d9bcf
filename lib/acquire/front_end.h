// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/planar.h"
#include "waveform/pulse_filter.h"

#include <algorithm>
#include <utility>

namespace gr::oddm::radio {

//! From raw samples to symbols: takes out the carrier frequency offset, then filters.
class front_end
{
public:
    explicit front_end(const pulse& pulse) : d_pulse(pulse), d_filter(pulse) {}

    //! The samples that so many symbols need.
    int input_len(int count) const { return dsp::waveform_len(d_pulse, count); }
    //! cfo is in cycles a symbol.
    void symbols(const sample* raw, int count, double cfo, sample* out)
    {
        derotate(raw, input_len(count), cfo);
        d_filter.match(d_derotated.data(), count, out);
    }
    /*!
     * At two samples a symbol: what sampling once a symbol loses of the pulse's roll-off.
     * Its filter is the matched filter's quadrature mirror, so its noise is white and
     * independent of that of symbols(), as a second antenna's would be.
     */
    void excess_band(const sample* raw, int count, double cfo, sample* out)
    {
        derotate(raw, input_len(count), cfo + 1);
        d_derotated.push_back(0);
        d_filter.match(&d_derotated[1], count, out);
    }

private:
    void derotate(const sample* raw, int size, double cfo)
    {
        const int piece = std::min(size, 512);
        const double cycles = -cfo / d_pulse.sps();
        if (std::exchange(d_cfo, cfo) != cfo || int(d_carrier.size()) < piece) {
            d_carrier.resize(piece);
            d_ops.tone(d_carrier.data(), piece, cycles);
        }
        d_derotated.resize(size);
        const auto step = std::polar(1.0, 2 * dsp::pi * cycles * piece);
        std::complex<double> phasor = 1;
        for (int i = 0; i < size; i += piece, phasor *= step)
            d_ops.products(&d_derotated[i],
                           raw + i,
                           d_carrier.data(),
                           std::min(piece, size - i),
                           sample(phasor));
    }

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    pulse d_pulse;
    dsp::pulse_filter d_filter;
    std::vector<sample> d_carrier; //!< The start of the tone that undoes d_cfo
    double d_cfo = 0;
    std::vector<sample> d_derotated;
};

} // namespace gr::oddm::radio
