// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

#include <vector>

namespace gr::oddm {

//! The pulse that carries each time sample. Its taps have unit energy.
class ODDM_API pulse
{
public:
    //! One sample a symbol and no filter.
    pulse();
    //! A root-raised cosine, cut half_span symbols from its centre.
    pulse(int sps, double rolloff, int half_span);
    //! A rectangle one symbol long, which makes the waveform that of OTFS.
    static pulse rectangular(int sps);

    int sps() const { return d_sps; }
    double rolloff() const { return d_rolloff; }
    //! Symbols by which the pulse reaches beyond its own symbol period, on each side.
    int half_span() const { return d_half_span; }
    const std::vector<float>& taps() const { return d_taps; }

    //! The pulse after its matched filter, t symbols from the peak.
    double response(double t) const;

private:
    int d_sps = 1;
    double d_rolloff = 0;
    int d_half_span = 0;
    std::vector<float> d_taps{ 1 };
};

} // namespace gr::oddm
