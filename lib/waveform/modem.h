// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pulse_filter.h"

namespace gr::oddm::dsp {

/*!
 * Grid to waveform and back. Each frame's waveform holds both tails of the pulse, so
 * frames do not overlap, and a channel may change between two without touching either.
 */
class modem
{
public:
    modem(const frame& frame, const pulse& pulse)
        : d_frame(frame), d_filter(pulse), d_time(frame.cp_len() + frame.size())
    {
    }

    //! Writes waveform_len(pulse, frame) samples.
    void modulate(const sample* grid, sample* waveform)
    {
        d_frame.modulate(grid, d_time.data() + d_frame.cp_len());
        std::copy_n(d_time.data() + d_frame.size(), d_frame.cp_len(), d_time.data());
        d_filter.shape(d_time.data(), int(d_time.size()), waveform);
    }

    //! Returns the cp_len symbols before the frame, which last until the next call.
    const sample* demodulate(const sample* waveform, sample* grid)
    {
        d_filter.match(waveform, int(d_time.size()), d_time.data());
        d_frame.demodulate(d_time.data() + d_frame.cp_len(), grid);
        return d_time.data();
    }

private:
    frame d_frame;

    pulse_filter d_filter;
    std::vector<sample> d_time;
};

} // namespace gr::oddm::dsp
