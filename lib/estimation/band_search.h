// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "doppler_filter.h"
#include "receiver/tuning.h"

#include <functional>

namespace gr::oddm::dsp {

//! What a frame shows of its Doppler band. Arrays of taps are [time][width].
struct band_evidence {
    time_grid times;
    int width;                      //!< A multiple of matrix_ops::step
    std::vector<sample> snapshots;  //!< Each tap plus white noise of variance 1
    std::vector<float> powers = {}; //!< What else is known of each tap's, at that scale

    //! The log-prior of a band's centre, which lies within ±reach.
    std::function<double(const doppler_band&)> prior = {};
    double reach = 0.5;
    //! How far the noise may lie above 1.
    double most_noise = tuning::most_noise;

    //! The two halves of a preamble as snapshots at the same scale, or null. They depend
    //! on the centre to which the preamble is tuned.
    std::function<std::vector<sample>(double centre)> preamble = {};
    time_grid preamble_times = {};
    //! Their variances of error, for each tap.
    std::function<std::vector<float>(int width)> preamble_noise = {};
};

//! The log-prior if no carrier offset was taken out: a band that reaches far beyond half
//! the slot rate is then an alias.
inline double within_slot_rate(const doppler_band& band)
{
    return std::abs(band.centre) + half_widths[band.width] > 0.6 ? -1e9 : 0;
}

struct ranked_band {
    doppler_band band;
    double log_likelihood; //!< Less that of the likeliest
};

/*!
 * Bands that differ from each other, the likeliest first. docs/receiver.md derives the
 * marginal likelihood.
 *
 * Pilots that come once a slot show Doppler shifts only modulo the slot rate: paths at
 * ±0.4 cycles a slot look like paths at 0.5 ± 0.1. Every gap in the spectrum on that
 * circle is a place where the true band may end, and the preamble tells them apart.
 */
std::vector<ranked_band> rank_bands(const band_evidence& evidence);

} // namespace gr::oddm::dsp
