// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "capture.h"
#include "core/matrix_ops.h"

namespace gr::oddm::radio {

/*!
 * What all the pilots of a burst in air format 2 add to its preamble. The symbols of each
 * antenna start format2::num_taps before the preamble's strongest path.
 */
class fine_sync
{
public:
    fine_sync(const format2& rows, signalling shape);

    //! The symbols that it reads.
    int input_len() const
    {
        return d_first_pilot + (d_slots - 1) * d_m + d_pilot_rows + d_lags;
    }

    //! Finds the paths. Returns the symbol at which the first tap should lie.
    int place_taps(const antenna_samples& symbols);

    /*!
     * After place_taps(), on symbols that were tuned to the first of `tunings`: sorts
     * those by how well the phase runs through each slot's pilots, and drops the unlikely
     * ones.
     */
    void rank(const antenna_samples& symbols, std::vector<capture::tuning>& tunings);

private:
    //! Adds what stands out of the correlations with sequences that lie `step` apart.
    void add_paths(const sample* first,
                   int step,
                   const std::vector<sample>& sequences,
                   int length,
                   std::vector<float>& shares);

    dsp::matrix_ops d_ops = dsp::matrix_ops::select();
    int d_m;
    int d_slots;
    int d_num_taps;
    int d_lags;
    int d_pilot_rows;
    int d_first_pilot;
    std::vector<sample> d_pilots; //!< Conjugated, like the preamble
    std::vector<sample> d_preamble;
    std::vector<std::vector<float>> d_shares; //!< Of each antenna's power, at each lag
};

} // namespace gr::oddm::radio
