// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/frame.h>

namespace gr::oddm::dsp {

//! The values in a picture: cp_len + 1 delays by n Doppler bins.
int picture_size(const frame& frame);

/*!
 * The power of the channel at each delay and Doppler bin, in dB and no lower than -60.
 * Column n / 2 is zero Doppler shift.
 */
void draw_channel(const frame& frame, const sample* taps, int num_taps, float* picture);

//! The same from one value a slot, in dB below the whole channel's power.
//! There may be fewer slots than the n Doppler bins.
void draw_slot_taps(const sample* taps, int num_taps, int slots, int n, float* picture);

} // namespace gr::oddm::dsp
