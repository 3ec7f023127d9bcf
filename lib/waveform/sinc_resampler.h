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
class ODDM_API sinc_resampler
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

//! A stream through a sinc_resampler, with silence before and behind it.
class ODDM_API resampled_stream
{
public:
    //! Begins a stream. The filter must outlast it.
    void begin(const sinc_resampler& filter);
    void push(const sample* in, int64_t count);
    void close();

    bool is_closed() const { return d_closed; }
    int64_t taken() const { return d_taken; }
    int64_t made() const { return d_made; }
    //! All outputs that the inputs so far determine, those already made included.
    int64_t ready() const;
    //! Writes the next outputs, which must be ready.
    void pull(sample* out, int count);

private:
    const sinc_resampler* d_filter = nullptr;
    std::vector<sample> d_window;
    int64_t d_window_first = 0;
    int64_t d_taken = 0;
    int64_t d_made = 0;
    bool d_closed = false;
};

} // namespace gr::oddm::dsp
