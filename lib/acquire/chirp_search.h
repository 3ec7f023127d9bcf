// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hit.h"
#include "search_block.h"
#include "window_ops.h"

#include <array>

namespace gr::oddm::radio {

/*!
 * The trigger for air format 2. docs/receiver.md derives the metric.
 *
 * A carrier offset hardly weakens a chirp's correlation, but moves its peak: earlier for
 * the rising chirp, and later for the falling one. So two correlations search all
 * offsets, the distance between the peaks gives the offset, and their order shows an
 * inverted spectrum. The threshold is low, and the pilots behind a hit confirm it.
 */
class chirp_search
{
public:
    explicit chirp_search(int block_len);

    //! What search() carries from each block to the next, whatever their lengths.
    static best_hit no_hit();
    //! The blocks start at `first`. Hits come out up to a preamble late.
    void search(std::vector<search_block>& antennas,
                int64_t first,
                best_hit& best,
                std::vector<preamble_hit>& hits);

private:
    //! Adds the energy in a window of paths at each start, over the mean around it.
    void add_metric(const sample* correlation, std::vector<float>& metric);

    window_ops d_ops = window_ops::select();
    int d_block_len;
    std::array<std::vector<sample>, 2> d_references; //!< Rising and falling
    std::array<std::vector<float>, 2> d_metrics;
    std::array<std::vector<float>, 2> d_largest; //!< Of those, over all drifts
    std::array<std::vector<float>, 3> d_sums;
};

} // namespace gr::oddm::radio
