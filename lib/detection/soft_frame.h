// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beliefs.h"
#include "row_channel.h"

namespace gr::oddm::dsp {

//! Noise is never taken to be weaker than this beside a channel of unit power. Below it,
//! single precision cannot tell a covariance from a singular one.
constexpr float least_noise_var = 1e-5f;

//! What one antenna received, and through what channel.
struct branch {
    branch(int m, int n) : channel(m, n), received(n, m) {}

    double scale = 1; //!< What the caller's samples were multiplied by
    row_channel channel;
    planar_rows received; //!< Delay-time samples, at the channel's scale
};

/*!
 * One frame under detection: the beliefs, and what each branch received. Branches are
 * scaled to one noise variance and a total channel power of about 1, and their channels
 * list the same delays.
 */
struct soft_frame : beliefs {
    explicit soft_frame(const frame& frame);

    //! Takes one received grid, and scales it to unit power. Refuses NaN and all zeros.
    void receive(const sample* grid);
    //! Takes each antenna's grid, channel and noise, as detector::detect() does. An
    //! antenna whose taps are all zero is left out.
    void receive(int antennas,
                 const sample* grids,
                 const sample* taps,
                 int num_taps,
                 const double* noise_vars);

    //! The memory of branches that fall out of use is kept for the next frame.
    void use_branches(int count);
    //! Makes this many rows of every channel readable beyond each end of the frame.
    void extend_channels(int rows);

    const std::vector<int>& delays() const { return branches[0].channel.delays(); }
    //! The largest delay that the taps may have, the paper's l_max.
    int span() const { return branches[0].channel.span(); }
    int branch_count() const { return int(branches.size()); }

    std::vector<branch> branches;
    float noise_var = 1;
    //! Over so many rows, GᴴG changes by far less than the noise.
    int steady_rows = 1;

private:
    void load_grid(const sample* grid, branch& to);

    std::vector<branch> d_unused;
};

} // namespace gr::oddm::dsp
