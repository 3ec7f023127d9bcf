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

//! The knots of all taps as planar rows, whose lanes are the slots.
class knot_rows
{
public:
    knot_rows(int n, int num_taps)
        : d_n(n), d_num_taps(num_taps), d_rows(n, (knots_per_slot + 1) * num_taps)
    {
    }

    //! Tap l at knot i is gain·knots[l·tap_step + i·knot_step].
    void load(const sample* knots, int tap_step, int knot_step, float gain = 1);
    //! Fills a channel of m rows whose delays are set.
    void interpolate(row_channel& channel, int m) const;

    int num_taps() const { return d_num_taps; }
    int stride() const { return d_rows.stride(); }
    //! The knot counts from the start of each slot, up to knots_per_slot.
    const float* at(int knot, int tap) const { return d_rows[knot * d_num_taps + tap]; }

private:
    int d_n;
    int d_num_taps;
    planar_rows d_rows;
};

//! A received sample that was blanked, and so says nothing of what was sent.
struct erasure {
    int row;
    int slot;
};

//! Makes the taps zero that lead to erased samples, which must be zero themselves.
void erase_taps(row_channel& channel, int m, int n, const std::vector<erasure>& erasures);

} // namespace gr::oddm::dsp
