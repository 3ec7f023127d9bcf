// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_demodulator.h"
#include "frame_reader.h"
#include "turbo_reader.h"

#include <list>

namespace gr::oddm::radio {

//! From a capture to its segments: all that one thread of the receiver does.
class burst_decoder
{
public:
    burst_decoder(const format1& rows,
                  const pulse& pulse,
                  const detector_options& detector,
                  int refinements,
                  double symbol_rate);

    //! The report on a burst that is not decoded.
    frame_report describe(const capture& burst) const;
    //! Throws nothing. The taps and the equalized symbols come only `with_arrays`.
    decoded_burst decode(const capture& burst, bool hurry, bool with_arrays);

private:
    decoded_burst attempt(const capture& burst,
                          std::vector<capture::tuning>& tunings,
                          bool repair,
                          bool hurry,
                          bool with_arrays);
    void
    read_format_1(double cfo, bool cancel_tones, bool with_arrays, decoded_burst& result);
    turbo_reader& reader_for(signalling shape);

    format1 d_format;
    pulse d_pulse;
    detector_options d_detector;
    bool d_refined;
    double d_symbol_rate;
    conditioner d_conditioner;
    burst_demodulator d_demodulator;
    frame_reader d_reader;
    payload_decoder d_payload;
    std::list<turbo_reader> d_turbo_readers; //!< The last used first
};

} // namespace gr::oddm::radio
