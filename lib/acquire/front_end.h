// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "waveform/pulse_filter.h"

namespace gr::oddm::radio {

//! From raw samples to symbols: takes out the carrier frequency offset, then filters.
class front_end
{
public:
    //! Each call gives `count` symbols.
    front_end(const pulse& pulse, int count);

    /*!
     * cfo is in cycles a symbol. With cancel_tones, the strongest steady tones go too.
     * The result lasts until the next call.
     */
    const sample* symbols(const sample* raw, double cfo, bool cancel_tones);

    /*!
     * After symbols(), at two samples a symbol: what sampling once a symbol has lost of
     * the pulse's roll-off. Its filter is the matched filter's quadrature mirror, so its
     * noise is white and independent of theirs, as a second antenna's would be.
     */
    const sample* excess_band();

    //! The samples that symbols() reads.
    std::size_t input_len() const { return d_derotated.size(); }

private:
    //! Returns false if there is none.
    bool cancel_tone();

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    int d_sps;
    dsp::pulse_filter d_filter;
    std::vector<sample> d_carrier; //!< The start of the tone that undoes d_cfo
    double d_cfo = 0;
    std::vector<sample> d_tone;
    std::vector<sample> d_derotated;
    std::vector<sample> d_symbols;
    int d_bins;
    dsp::fft d_fft;
};

} // namespace gr::oddm::radio
