// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/detector.h>

// The two halves of a detector, for waveforms whose transform is written in Python.
namespace gr::oddm::sim {

/*!
 * Linear MMSE estimation of a frame's time samples through a banded channel. Sample q
 * lies in row q mod m. With a prior of mean μ and variance v, its posterior has the mean
 * μ + v·shift and the variance v·shrink, and weight = (1 - shrink) / v.
 */
class ODDM_API time_equalizer
{
public:
    struct posterior {
        sample* shift;
        float* shrink;
        float* weight;
    };

    explicit time_equalizer(const frame& frame);
    ~time_equalizer();

    int size() const;
    int rows() const;
    //! As detector::detect() takes it, but with time samples in place of grids.
    void load(const reception& in);
    //! By the window of the auto detector, in single precision. A row has one variance.
    void smooth(const sample* means, const float* variances, const posterior& out);
    //! Exactly, for zero means. A row's variance is 0, or else counts as 1.
    void solve(const float* variances, const posterior& out);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

//! A scheme's soft demapper, on rows of n symbols with one noise variance each.
class ODDM_API row_demapper
{
public:
    row_demapper(scheme::sptr scheme, int n);
    ~row_demapper();

    int n() const { return d_n; }
    int bits_per_row() const { return d_bits; }
    //! Returns the mean posterior variance. priors may be null.
    float posterior(const sample* row, float var, const float* priors, sample* mean);
    //! The LLRs are extrinsic. `nearest` takes the nearest block, whatever its mode.
    void decide(const sample* row,
                float var,
                const float* priors,
                bool nearest,
                uint8_t* bits,
                float* llrs);

private:
    struct state;
    int d_n;
    int d_bits;
    std::unique_ptr<state> d_state;
};

} // namespace gr::oddm::sim
