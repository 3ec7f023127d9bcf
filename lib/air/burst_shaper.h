// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveform/pulse_filter.h"

#include <atomic>

namespace gr::oddm::radio {

//! From the symbols of a burst to samples for a radio, none of a magnitude above 1.
class ODDM_API burst_shaper
{
public:
    burst_shaper(const pulse& pulse, double backoff_db);

    //! Any thread may call it. It takes effect from the next burst.
    void set_backoff_db(double backoff_db);

    //! Writes dsp::waveform_len() samples.
    void shape(const std::vector<sample>& symbols, sample* burst);

private:
    pulse d_pulse;
    dsp::pulse_filter d_filter;
    std::atomic<double> d_backoff_db;
};

} // namespace gr::oddm::radio
