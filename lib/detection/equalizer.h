// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "soft_frame.h"

#include <gnuradio/oddm/detector.h>

#include <memory>

namespace gr::oddm::dsp {

//! A detection algorithm: all that lies between the received rows and the decisions.
class equalizer
{
public:
    virtual ~equalizer() = default;

    /*!
     * Starts from the frame's beliefs, and leaves an observation of each unknown row.
     * Returns the number of iterations run, at most `iterations`.
     */
    virtual int run(soft_frame& f, int iterations) = 0;

    //! Decides one row after run(). llrs may be null.
    virtual void decide(soft_frame& f, int row, uint8_t* bits, float* llrs)
    {
        f.content[row].demapper->decide(
            f.observed[row], f.observed_var[row], rule(), bits, llrs);
    }

    //! Decides rows [first, last), which have one scheme. llrs may be null.
    void decide_rows(soft_frame& f, int first, int last, uint8_t* bits, float* llrs)
    {
        const int per_row = f.content[first].scheme->bits_per_row(f.n);
        for (int row = first, bit = 0; row < last; row++, bit += per_row)
            decide(f, row, bits + bit, llrs ? llrs + bit : nullptr);
    }

protected:
    virtual decision_rule rule() const { return decision_rule::map; }
};

//! Refuses an unknown algorithm, a number of iterations out of range, and a frame of
//! bits_per_frame that is too large for "ml".
std::unique_ptr<equalizer>
make_equalizer(const frame& frame, int bits_per_frame, const detector_options& options);

//! The paper's SIC-MMSE, with posterior means or hard decisions as its feedback.
std::unique_ptr<equalizer> make_sic(int m, int n, bool early_stop, bool hard);
//! Expectation propagation with a window as wide as the doubt around each row.
std::unique_ptr<equalizer> make_propagation(int m, int n, bool early_stop);
//! Maximal-ratio combining with decision feedback.
std::unique_ptr<equalizer> make_mrc(int m, int n);
//! The matched filter, for a frame whose means are the true symbols.
std::unique_ptr<equalizer> make_genie(int m, int n);
//! The exact linear MMSE estimate, then block-wise decisions.
std::unique_ptr<equalizer> make_lmmse(decision_rule rule);
//! The nearest of all frames.
std::unique_ptr<equalizer> make_ml();

} // namespace gr::oddm::dsp
