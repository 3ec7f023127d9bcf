// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::oddm::dsp {

/*!
 * Tells from a turbo equalizer's progress whether more rounds can decode a frame.
 *
 * A round's margin is the information in its LLRs, over the bits of the message. LDPC
 * needs about 1.1 in the end. The limits come from frames that were decoded without them:
 * `tests/benchmark packet_loss` counts those that they lose.
 */
class prospects
{
public:
    prospects(int message_bits, double rate);

    void clear()
    {
        d_margins.clear();
        d_close_rounds = 0;
    }
    void add(double margin);

    //! Whether the last tenths of a decibel may decide the frame. It then stays so.
    bool is_close() const { return d_close_rounds > 0; }
    //! That shows a frame which its channel estimate holds back, and not the noise. It
    //! may decode from any margin, so one round tells nothing.
    bool began_steeply() const;
    //! For the simulator, whose channel may be anything: it gives up late.
    bool has_stalled() const;
    //! For a receiver that has to keep up, that adds its reserves once is_close(), and
    //! that would run so many rounds at most.
    bool is_out_of_reach(int most_rounds) const;

private:
    bool may_climb() const;
    bool is_flat() const;
    //! The best margin so far, leaving out the last rounds.
    double best(int back = 0) const { return d_margins[d_margins.size() - 1 - back]; }

    double d_rate;
    double d_noise; //!< By how much the margin of a short message may err
    double d_slack; //!< And what rounds still gain at a low rate
    double d_doubt; //!< More of the same, for giving up on a message of middle length
    std::vector<double> d_margins;
    int d_close_rounds = 0;
};

} // namespace gr::oddm::dsp
