// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "soft_frame.h"

#include <gnuradio/oddm/detector.h>

#include <memory>

namespace gr::oddm::dsp {

//! A detection algorithm: all that lies between the received rows and the decisions.
class equalizer
{
public:
    virtual ~equalizer() = default;

    /*!
     * Starts from the frame's beliefs, and leaves an observation of each unknown row.
     * Returns the number of iterations run, at most `iterations`.
     */
    virtual int run(soft_frame& f, int iterations) = 0;

    //! Decides one row after run(). llrs may be null.
    virtual void decide(soft_frame& f, int row, uint8_t* bits, float* llrs)
    {
        f.content[row].estimator->decide(f.observed[row], f.observed_var[row], decision_rule::map, bits, llrs);
    }
};

//! Refuses an unknown algorithm, or a number of iterations out of range.
std::unique_ptr<equalizer> make_equalizer(int m, int n, const detector_options& options);

} // namespace gr::oddm::dsp
