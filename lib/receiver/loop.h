// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/table.h"
#include "estimation/channel_tracker.h"

namespace gr::oddm::dsp {

//! What the loop needs of a channel decoder.
class outer_decoder
{
public:
    virtual ~outer_decoder() = default;

    //! Tries the detector's extrinsic LLRs, and returns whether the CRCs hold. `last`
    //! says that no others will come.
    virtual bool decode(const std::vector<float>& llrs, bool last) = 0;
    //! Its own extrinsic LLRs, which last until the next decode(). Null without soft
    //! output.
    virtual const float* priors() { return nullptr; }
    //! Whether the last attempts show that more would be wasted.
    virtual bool is_hopeless(bool /* has_rival */) const { return false; }
};

//! The most work that the loop may do on a frame. A round is a detection and a decoding.
struct effort {
    int rounds = 1;
    int iterations = 1;  //!< Of the detector, in each round
    int refinements = 0; //!< Of the channel estimate, one after each round that fails
    //! Whether the decoder also tries the very first iteration.
    bool quick_start = false;
    //! Whether a frame that looks hopeless ends at once.
    bool may_give_up = false;
    //! Whether another hypothesis waits for the work that is left. Then it ends anyway.
    bool has_rival = false;
};

//! The work that a burst may still get, over all of its hypotheses.
struct budget {
    int iterations;
    int refinements; //!< For codes with soft output, only whether there are any
};

//! The work that the loop did.
struct loop_report {
    int iterations = 0;
    int refinements = 0;
    bool converged = true; //!< The detector in its last run, if there is no decoder
    bool decoded = false;
};

/*!
 * The loop of channel estimation, detection and decoding, behind the receiver block, its
 * stages, the array API and the simulator. Each passes the parts that it has.
 *
 * Given a decoder with soft output and a detector that takes priors, it is a turbo
 * equalizer: each round starts from the beliefs of the last. Otherwise each round starts
 * afresh, with a better channel estimate.
 */
class receive_loop
{
public:
    //! Refuses an unknown detector and iterations out of range.
    receive_loop(const frame& frame,
                 int bits,
                 const detector_options& options,
                 bool simulated = false);

    const detector_entry& detector() const { return d_entry; }

    //! For uncoded frames and codes without soft output: rounds of full detection.
    effort restarting(int refinements) const;
    //! For codes with soft output: rounds of one iteration, if the detector takes priors.
    effort turbo(bool refined) const;

    //! One of those two, as far as the budget goes.
    effort within(const budget& left, bool soft_output) const;

    //! Works on the rows, from their present beliefs. tracker and decoder may be null.
    loop_report run(soft_frame& f,
                    row_range rows,
                    const effort& limit,
                    channel_tracker* tracker = nullptr,
                    outer_decoder* decoder = nullptr);

    //! After run(), the bits and their extrinsic LLRs. Either may be null.
    void decide(soft_frame& f, row_range rows, uint8_t* bits, float* llrs)
    {
        d_equalizer->decide_rows(f, rows, bits, llrs);
    }

private:
    const detector_entry& d_entry;
    detector_options d_options;
    std::unique_ptr<equalizer> d_equalizer;
    std::vector<float> d_llrs;
};

} // namespace gr::oddm::dsp
