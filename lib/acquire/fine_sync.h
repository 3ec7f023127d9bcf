// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/burst_layout.h"
#include "capture.h"
#include "core/matrix_ops.h"
#include "core/stream_ops.h"

#include <functional>

namespace gr::oddm::radio {

/*!
 * What all the known symbols of a burst add to its hypothesis: where its paths lie, and
 * how its phase runs. The symbols of each antenna start margin() before the burst.
 */
class fine_sync
{
public:
    explicit fine_sync(const burst_layout& layout);

    int margin() const { return d_lags / 2; }
    //! The symbols that it reads.
    int input_len() const { return d_layout.symbols() + d_lags; }

    //! Finds the paths. Returns the symbol at which the first of so many taps should lie.
    int place_taps(const antenna_samples& symbols);
    /*!
     * After place_taps(): the log-likelihood of a further offset, in cycles a slot, from
     * the phase step between the halves of each slot's pilots. Unlike the steps from slot
     * to slot, it has no aliases.
     */
    std::function<double(double)> offset_likelihood(const antenna_samples& symbols);

private:
    //! Adds what stands out of the correlations with sequences that lie `step` apart.
    void add_paths(const sample* first,
                   int step,
                   const std::vector<sample>& sequences,
                   int length,
                   std::vector<float>& shares);

    dsp::matrix_ops d_ops = dsp::matrix_ops::select();
    dsp::stream_ops d_stream_ops = dsp::stream_ops::select();
    const burst_layout& d_layout;
    int d_lags;
    int d_first_pilot;
    std::vector<sample> d_pilots; //!< Conjugated, like the preamble
    std::vector<sample> d_preamble;
    std::vector<std::vector<float>> d_shares; //!< Of each antenna's power, at each lag
};

} // namespace gr::oddm::radio
