// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/stream_ops.h"

#include <vector>

namespace gr::oddm::dsp {

/*!
 * Changes the sample rate by any ratio, with no delay: output k is the input at
 * k·ratio() samples, interpolated by a Kaiser-windowed sinc. Errors and aliases within
 * the bandwidth stay 60 dB down. Equal rates copy.
 */
class sinc_resampler
{
public:
    //! bandwidth is two-sided, and is cut to 0.9 of the lower rate. 0 means 0.7 of it.
    sinc_resampler(double input_rate, double output_rate, double bandwidth);

    //! Input samples for each output sample.
    double ratio() const { return d_ratio; }
    //! No output reads further than this from its place in the input.
    int reach() const { return d_half_taps ? d_half_taps + 1 : 0; }
    //! How many outputs lie before an input sample.
    int64_t outputs_before(int64_t input) const;

    //! Writes `count` outputs from `first` on. in[0] is the input sample `in_first`.
    void compute(
        const sample* in, int64_t in_first, int64_t first, int count, sample* out) const;

private:
    double d_ratio;
    int d_half_taps = 0;
    int d_phase_bits = 0;
    std::vector<float> d_taps; //!< By phase, each tap twice: for I and for Q
};

} // namespace gr::oddm::dsp
