// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "waveform/pulse_filter.h"

namespace gr::oddm::radio {

//! From raw samples to symbols: takes out DC and the carrier offset, then filters.
class front_end
{
public:
    //! Each call gives `count` symbols.
    front_end(const pulse& pulse, int count);

    /*!
     * shift is in cycles a symbol. With cancel_tones, the strongest steady tones go too.
     * The result lasts until the next call.
     */
    const sample* symbols(const sample* raw, double shift, bool cancel_tones);

private:
    //! Returns false if there is none.
    bool cancel_tone();

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    int d_sps;
    dsp::pulse_filter d_filter;
    std::vector<sample> d_tone;
    std::vector<sample> d_derotated;
    std::vector<sample> d_symbols;
    int d_bins;
    dsp::fft d_fft;
};

} // namespace gr::oddm::radio
