// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer.h"

#include <gnuradio/oddm/detector.h>

namespace gr::oddm::dsp {

//! One line of the table, from which the command's help and all checks of a name follow.
struct detector_entry {
    enum trait {
        //! It stops early unless told not to, and its first iteration is worth decoding.
        stops_early = 1,
        takes_priors = 2,
        //! Its time grows exponentially with a frame's bits, so the radio cannot use it.
        tiny_frames = 4,
        //! It must be given the sent symbols, so only the simulator can use it.
        needs_truth = 8
    };

    const char* name;
    std::unique_ptr<equalizer> (*make)(const detector_setup&);
    int traits;
    const char* about;

    bool has(trait which) const { return traits & which; }
};

ODDM_API const std::vector<detector_entry>& detectors();

//! Refuses an unknown name, and unless `simulated` a detector that needs the truth.
const detector_entry& detector_named(const std::string& name, bool simulated = false);

//! The detector with which the receiver reads headers and refines channel estimates.
inline detector_options working_detector(int iterations)
{
    return { "auto", iterations, true };
}

} // namespace gr::oddm::dsp
