// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "soft_frame.h"

#include <memory>

namespace gr::oddm::dsp {

//! What a detector's factory is told.
struct detector_setup {
    int m;
    int n;
    int bits; //!< In a frame
    bool early_stop;
};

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

    //! After run(), false if its estimates contradict what was received, or still move.
    virtual bool converged(const soft_frame&) { return true; }

    //! Decides one row after run(). The LLRs are extrinsic. Either array may be null.
    virtual void decide(soft_frame& f, int row, uint8_t* bits, float* llrs)
    {
        f.content[row].demapper().decide(
            f.observed[row], f.observed_var[row], rule(), bits, llrs);
    }

    //! The same for rows of one scheme.
    void decide_rows(soft_frame& f, row_range rows, uint8_t* bits, float* llrs)
    {
        const int per_row = f.content[rows.first].scheme->bits_per_row(f.n);
        for (int row = rows.first, bit = 0; row < rows.last; row++, bit += per_row)
            decide(f, row, bits ? bits + bit : nullptr, llrs ? llrs + bit : nullptr);
    }

protected:
    virtual decision_rule rule() const { return decision_rule::map; }
};

//! The exact linear MMSE estimate of each time sample, and the variance of its error.
void solve_lmmse(const soft_frame& f, sample* means, float* errors);

} // namespace gr::oddm::dsp
