// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/row_channel.h"
#include "doppler_filter.h"

namespace gr::oddm::dsp {

//! Taps are estimated at knots, and are straight between them. That errs by -55 dB at
//! 0.15 cycles a slot.
constexpr int knots_per_slot = 8;

inline time_grid knot_times(int slots)
{
    return { 0, 1.0 / knots_per_slot, slots * knots_per_slot + 1 };
}

//! Fills a channel whose delays are set. Tap l at knot i is gain·knots[l·tap_step +
//! i·knot_step].
void interpolate_knots(row_channel& channel,
                       int m,
                       int n,
                       const sample* knots,
                       int tap_step,
                       int knot_step,
                       float gain = 1);

//! A received sample that was blanked, and so says nothing of what was sent.
struct erasure {
    int row;
    int slot;
};

//! Makes the taps zero that lead to erased samples, which must be zero themselves.
void erase_taps(row_channel& channel, int m, int n, const std::vector<erasure>& erasures);

} // namespace gr::oddm::dsp
