// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/soft_frame.h"

namespace gr::oddm::dsp {

//! How a frame's residual r - G·ŝ correlates with the means ŝ, in equal parts of each
//! slot.
struct residual_correlation {
    planar_rows residual;
    planar_rows
        sums; //!< Row part·num_taps + l holds Σ residual[q]·conj(ŝ[q - l]) for each slot
    double residual_power;
    double mean_power;
};

residual_correlation
correlate_with_residual(const soft_frame& f, int num_taps, int parts);

} // namespace gr::oddm::dsp
