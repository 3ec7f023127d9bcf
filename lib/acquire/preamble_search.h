// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hit.h"
#include "search_block.h"
#include "window_ops.h"

#include <array>

namespace gr::oddm::radio {

/*!
 * Finds the preambles of air format 1. preamble_metric.md derives the metric.
 *
 * It correlates with one period of the preamble, multiplies each result by that a period
 * earlier, and sums these over the paths, the antennas and, with their known signs, the
 * repeats. The signs sum to zero, so DC and steady tones cancel.
 */
class preamble_search
{
public:
    explicit preamble_search(int block_len);

    //! What search() carries from each block to the next, whatever their lengths.
    static best_hit no_hit();
    //! The blocks start at `first`. Hits come out up to a preamble late.
    void search(std::vector<search_block>& antennas,
                int64_t first,
                best_hit& best,
                std::vector<preamble_hit>& hits);

private:
    //! Values for each group of starts, with the spectrum as it is or inverted.
    struct polarity {
        std::vector<sample> reference;
        std::array<std::vector<float>, 2> products; //!< Over a window: real and imaginary
        std::array<std::vector<float>, 2> sum;      //!< Of those over the repeats
        std::vector<float> energy;                  //!< Of the strongest repeat
        float least_energy;
    };

    void accumulate(std::vector<search_block>& antennas, polarity& sums);
    void
    judge(const polarity& sums, int g, int64_t symbol, bool inverted, best_hit& best);

    window_ops d_ops = window_ops::select();
    int d_groups;
    std::array<std::vector<float>, 3> d_terms;
    int d_hop;
    std::array<polarity, 2> d_polarities;
};

} // namespace gr::oddm::radio
