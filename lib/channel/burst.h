// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/channel.h>

namespace gr::oddm::dsp {

//! How a burst reaches a receiver.
struct arrival {
    int sps;
    double start; //!< In symbols
    double cfo;   //!< In cycles a symbol
    int count;    //!< The samples that are received
};

/*!
 * y(t) = exp(j2π·cfo·t)·Σ gain·exp(j2π·doppler·u)·burst(u), with u = t - start - delay,
 * over the paths of a frame. The burst is band-limited, so a phase ramp on its spectrum
 * delays it exactly.
 */
ODDM_API std::vector<sample> fade_burst(const channel& channel,
                                        uint64_t seed,
                                        uint64_t index,
                                        const sample* burst,
                                        int length,
                                        const arrival& when);

} // namespace gr::oddm::dsp
