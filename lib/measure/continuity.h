// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

#include <vector>

namespace gr::oddm::radio {

//! Whether a frame's samples came as they were sent, one after the other.
enum class continuity {
    steady,
    uneven, //!< The fit fails in a part of it. Interference does that too.
    silent, //!< The signal stops at once for a while, as no fade makes it.
    late,   //!< A part comes later than the rest: samples were put in.
    early,  //!< A part comes earlier: samples were lost.
};

//! The symbols of a known frame, and a smooth linear channel's fit to them.
struct fitted_frame {
    int size;
    int slot;               //!< The symbols of a time slot, M
    const sample* received; //!< Zero where they were blanked, as is the residual
    const sample* residual;
    const sample* sent; //!< At a delay of 0
    //! The delays that the fit covers.
    int first_delay;
    int last_delay;
};

continuity continuity_of(const fitted_frame& frame);

} // namespace gr::oddm::radio
