// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/pulse_filter.h"

#include <cstdint>

namespace gr::oddm::radio {

/*!
 * Crest-factor reduction by peak cancellation. From each peak above full scale it
 * subtracts a pulse that lies within the signal's own band, so the spectrum stays as it
 * was, and the limit holds between the samples and after any resampling.
 */
class peak_canceller
{
public:
    explicit peak_canceller(const pulse& pulse);

    //! Writes dsp::waveform_len() samples, as pulse_filter::shape() does. Symbols of unit
    //! energy come out with this RMS amplitude, as far as that is below about 0.75.
    void shape(const std::vector<sample>& symbols, float rms, sample* burst);

private:
    //! One pass over the waveform. Returns the largest power that it met.
    float cancel_peaks();
    //! The waveform's largest value within half a sample of one, and its phase there.
    std::pair<sample, int> peak_near(const sample* x) const;

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    int d_factor; //!< The working rate over that of the output
    pulse d_fine;
    dsp::pulse_filter d_filter;
    int d_reach;                  //!< Of a cancelling pulse, in samples on either side
    std::vector<sample> d_pulses; //!< [phase][sample]
    std::vector<float> d_interpolator; //!< [phase][sample]
    std::vector<sample> d_wave;        //!< With 2·d_reach zeros on either side

    std::vector<uint8_t> d_changed; //!< For each stretch, whether it needs another look
};

} // namespace gr::oddm::radio
