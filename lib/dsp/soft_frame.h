// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "row_channel.h"
#include "row_estimator.h"

#include <gnuradio/oddm/scheme.h>

namespace gr::oddm::dsp {

//! Noise is never taken to be weaker than this beside a channel of unit power. Below it,
//! single precision cannot tell a covariance from a singular one.
constexpr float least_noise_var = 1e-5f;

//! What a delay row carries. A row with no scheme is known to the receiver.
struct row_content {
    const oddm::scheme* scheme = nullptr;
    row_estimator* estimator = nullptr;
};

//! One frame under detection: what was received, and what is believed about each row.
struct soft_frame {
    soft_frame(int m, int n)
        : m(m), n(n), stride(padded_lanes(n)), channel(m, n), received(n, m), content(m),
          mean(n, m), variance(m), observed(n, m), observed_var(m)
    {
    }

    //! Forgets all that was believed about the unknown rows.
    void reset_beliefs()
    {
        for (int row = 0; row < m; row++) {
            variance[row] = content[row].scheme ? 1 : 0;
            if (content[row].scheme)
                std::fill_n(mean[row], 2 * stride, 0.0f);
        }
    }

    const int m;
    const int n;
    const int stride;

    row_channel channel; //!< Of about unit power
    float noise_var = 1;
    planar_rows received; //!< Delay-time samples, at the channel's scale
    std::vector<row_content> content;

    planar_rows mean; //!< Delay-time samples, the paper's ŝ
    std::vector<float> variance;

    planar_rows observed; //!< The equalized grid: symbols plus noise of observed_var
    std::vector<float> observed_var;
};

} // namespace gr::oddm::dsp
