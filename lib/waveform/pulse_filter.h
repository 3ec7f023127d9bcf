// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/stream_ops.h"

#include <gnuradio/oddm/frame.h>
#include <gnuradio/oddm/pulse.h>

#include <vector>

namespace gr::oddm::dsp {

//! The samples that `symbols` symbols fill, both tails of the pulse included.
inline int waveform_len(const pulse& pulse, int symbols)
{
    return (symbols + 2 * pulse.half_span()) * pulse.sps();
}

//! The samples of one frame with its prefix.
inline int waveform_len(const pulse& pulse, const frame& frame)
{
    return waveform_len(pulse, frame.cp_len() + frame.size());
}

//! Pulse shaping and matched filtering of whole bursts, in polyphase form.
class pulse_filter
{
public:
    explicit pulse_filter(const pulse& pulse);

    //! Writes waveform_len(pulse, count) samples.
    void shape(const sample* symbols, int count, sample* waveform);
    //! Reads waveform_len(pulse, count) samples.
    void match(const sample* waveform, int count, sample* symbols);

private:
    stream_ops d_ops = stream_ops::select();
    int d_sps;
    int d_span;
    std::vector<std::vector<float>> d_phases;
    std::vector<sample> d_input;
    std::vector<std::vector<float>> d_reversed;
};

} // namespace gr::oddm::dsp
