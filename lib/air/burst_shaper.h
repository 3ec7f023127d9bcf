// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/code.h"
#include "peak_canceller.h"

#include <gnuradio/oddm/scheme.h>

#include <atomic>
#include <optional>

namespace gr::oddm::radio {

//! The back-off that gives a scheme and a code the most range from a given full scale.
double best_backoff_db(const scheme& rows, const fec::code& code);
//! And one that distorts too little for any of them to notice.
constexpr double safe_backoff_db = 10;

//! From the symbols of a burst to samples for a radio, none of a magnitude above 1.
class ODDM_API burst_shaper
{
public:
    burst_shaper(const pulse& pulse, double backoff_db);

    //! Any thread may call it. It takes effect from the next burst.
    void set_backoff_db(double backoff_db);

    //! Writes dsp::waveform_len() samples. `best_db` stands in for auto_backoff.
    void shape(const std::vector<sample>& symbols,
               sample* burst,
               double best_db = safe_backoff_db);

private:
    pulse d_pulse;
    dsp::pulse_filter d_filter;
    std::optional<peak_canceller> d_canceller;
    std::atomic<double> d_backoff_db;
};

} // namespace gr::oddm::radio
