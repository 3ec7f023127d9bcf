// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/burst_layout.h"
#include "capture.h"
#include "estimation/knots.h"
#include "front_end.h"
#include "interference.h"

namespace gr::oddm::radio {

/*!
 * Makes a capture's samples fit for the matched filter. It undoes DC, an inverted
 * spectrum, narrowband interference, pulses and the receiver's IQ imbalance.
 */
class conditioner
{
public:
    //! In symbols: how far from the strongest path the others may lie.
    static constexpr int reach = 16;

    explicit conditioner(const pulse& pulse)
        : d_pulse(pulse), d_filter(pulse), d_front_end(pulse)
    {
    }

    //! Takes a burst from `margin` symbols before its start, with each antenna so many
    //! samples later. Zeros extend it to `length` samples.
    void load(const capture& burst,
              const hypothesis& h,
              const burst_layout& layout,
              int margin,
              const std::vector<int>& offsets,
              std::size_t length);

    const sample* samples(std::size_t antenna) const { return d_samples[antenna].data(); }
    //! Whether something was blanked before this symbol.
    bool is_blanked_before(std::size_t antenna, int symbol) const
    {
        const auto& blanked = d_findings[antenna].blanked;
        return !blanked.empty() &&
               blanked[0].first < (symbol + d_pulse.half_span()) * d_pulse.sps();
    }
    //! Zeroes what was blanked of a frame of m by n, whose first symbol is number
    //! `first`.
    std::vector<dsp::erasure>
    erase(std::size_t antenna, sample* frame, int first, int m, int n) const;

    double level_db() const { return d_level_db; }
    //! The notches' width over the symbol rate, and the share of the samples that was
    //! blanked, on the antenna where each is largest.
    double excised() const;
    double blanked() const;

private:
    void balance(std::vector<sample>& x) const;
    //! Whether a fit of the preamble, which begins at x, leaves little of a spectral
    //! peak.
    bool is_channel(const sample* x,
                    const std::vector<sample>& preamble,
                    double cfo,
                    double low,
                    double high,
                    double height);

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    pulse d_pulse;
    interference_filter d_filter;
    front_end d_front_end;
    antenna_samples d_samples;
    std::vector<interference_filter::findings> d_findings;
    double d_level_db = 0;
};

} // namespace gr::oddm::radio
