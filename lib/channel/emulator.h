// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/random.h"
#include "core/stream_ops.h"

#include <gnuradio/oddm/channel.h>

namespace gr::oddm::dsp {

//! The noise variance at a given Es/N0. +infinity gives 0.
ODDM_API double noise_var_at(double snr_db);

/*!
 * Passes a waveform through paths: y(t) = Σ gain·exp(j2π·doppler·(t - delay))·x(t -
 * delay), plus noise. Time runs from the frame's first symbol after the cyclic prefix.
 */
class channel_emulator
{
public:
    //! Without redraw, the first frame's paths last, and their phases run on.
    channel_emulator(const channel& channel, uint64_t seed, bool redraw);

    //! Both take effect at the next begin_frame().
    void set_snr_db(double snr_db) { d_next_noise_var = noise_var_at(snr_db); }
    void set_max_doppler(double bins) { d_channel.set_max_doppler(bins); }

    //! Samples until the next begin_frame() is due.
    int remaining() const { return d_frame_len - d_position; }
    void begin_frame(uint64_t index);
    //! count must not exceed remaining().
    void process(const sample* in, int count, sample* out);

    //! This frame's taps. Returns the variance of the noise and of what the taps omit.
    double describe(sample* taps) const
    {
        return d_noise_var + d_channel.taps(d_paths, taps);
    }

private:
    //! A path as it acts on samples.
    struct branch {
        int lag; //!< How far back the first of the filter's taps reads
        std::vector<float> filter;
        double cycles;
        std::complex<double> gain; //!< At the first sample of the frame's waveform
        std::vector<sample> tone;
    };

    branch make_branch(const path& p) const;

    stream_ops d_ops = stream_ops::select();
    channel d_channel;
    uint64_t d_seed;
    bool d_redraw;
    int d_frame_len;
    int d_position;
    int d_memory;
    double d_noise_var = 0;
    double d_next_noise_var = 0;
    random_stream d_noise;
    std::vector<path> d_paths;
    std::vector<double> d_phases;
    std::vector<branch> d_branches;
    std::vector<sample> d_history;
    std::vector<sample> d_delayed;
};

} // namespace gr::oddm::dsp
