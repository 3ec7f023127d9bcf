// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tuning.h"

#include <algorithm>
#include <vector>

namespace gr::oddm::dsp {

/*!
 * Tells from a turbo equalizer's progress whether more rounds can decode a frame. A
 * round's margin is the mutual information of its LLRs, over the bits of the message.
 * LDPC needs about 1.1 in the end.
 */
class early_termination
{
public:
    early_termination(int message_bits, double rate)
        : d_slack((message_bits < 2000 ? tuning::short_slack : 0) +
                  tuning::rate_slack * std::max(0.5 - rate, 0.0))
    {
    }

    void clear() { d_margins.clear(); }
    void add(double margin) { d_margins.push_back(std::max(margin, best())); }

    //! Whether the last tenths of a decibel may decide the frame. It then stays so.
    bool is_close() const
    {
        return rounds() >= 2 && best() + d_slack > tuning::close_margin;
    }
    //! That shows a frame which its channel estimate holds back, and not the noise.
    bool began_steeply() const
    {
        return rounds() >= 2 && d_margins[1] > tuning::steep_start * d_margins[0];
    }

    //! With a rival, it waits less long for a frame that has stopped gaining.
    bool is_due(bool has_rival) const
    {
        const double gain = best() - best(2);
        if (rounds() < 2 || (began_steeply() && gain > tuning::least_gain))
            return false;
        if (rounds() == 2)
            return best() + d_slack < tuning::least_margin;
        return best() + d_slack + tuning::horizon * gain < tuning::needed_margin ||
               best() <
                   best(tuning::patience / (has_rival ? 2 : 1)) + tuning::least_gain / 2;
    }

private:
    int rounds() const { return int(d_margins.size()); }
    //! The best margin so far, leaving out the last rounds.
    double best(int back = 0) const
    {
        return back < rounds() ? d_margins[rounds() - 1 - back] : 0;
    }

    double d_slack;
    std::vector<double> d_margins;
};

} // namespace gr::oddm::dsp
