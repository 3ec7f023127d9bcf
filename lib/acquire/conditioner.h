// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "capture.h"
#include "estimation/knots.h"
#include "interference.h"

namespace gr::oddm::radio {

/*!
 * Makes a capture's samples fit for the matched filter. It undoes DC, an inverted
 * spectrum, narrowband interference, pulses and the receiver's IQ imbalance.
 */
class conditioner
{
public:
    explicit conditioner(const pulse& pulse) : d_pulse(pulse), d_filter(pulse) {}

    //! Only with `repair` does it touch interference and IQ imbalance. The samples are
    //! moved by `delay` symbols, and zeros extend them to `length`.
    void load(const capture& burst, int delay, std::size_t length, bool repair);

    std::size_t antennas() const { return d_samples.size(); }
    const sample* samples(std::size_t antenna) const { return d_samples[antenna].data(); }
    //! Whether a repair changed anything. If the frame then fails, it may have done harm.
    bool repaired() const { return d_repaired; }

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
    bool balance(std::vector<sample>& x) const;

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    pulse d_pulse;
    interference_filter d_filter;
    antenna_samples d_samples;
    std::vector<interference_filter::findings> d_findings;
    double d_level_db = 0;
    bool d_repaired = false;
};

} // namespace gr::oddm::radio
