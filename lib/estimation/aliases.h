// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "doppler_filter.h"

namespace gr::oddm::dsp {

/*!
 * Pilots that come once a slot show Doppler shifts only modulo the slot rate: paths at
 * ±0.4 cycles a slot look like paths at 0.5 ± 0.1. Every gap in the spectrum on that
 * circle is a place where the true band may end. This lists the bands that follow,
 * likeliest first.
 *
 * The carrier offset that was taken out ranks them. It came from the peak of a preamble's
 * spectrum, which is the true one smoothed over 1/resolution, with `resolution` in slots.
 * So under the true band that smoothed spectrum has no slope at zero.
 *
 * Snapshots are [tap][slot], and `narrowest` is what doppler_filter::find_band() gave.
 */
std::vector<doppler_band> unwrapped_bands(const sample* snapshots,
                                          int count,
                                          int num_taps,
                                          const doppler_band& narrowest,
                                          double resolution);

} // namespace gr::oddm::dsp
