// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/soft_frame.h"
#include "knots.h"

namespace gr::oddm::dsp {

//! What one branch's residual r - G·ŝ says of its taps.
struct tap_gradient {
    explicit tap_gradient(int n) : residual(n), sums(n), sent(n), weighted(n) {}

    //! Only the rows before `data_rows` are regressors. Each received row has a weight.
    void measure(const soft_frame& f,
                 int branch,
                 int data_rows,
                 const knot_rows& taps,
                 const std::vector<erasure>& erasures,
                 const std::vector<float>& weights);

    planar_rows residual;
    //! Row half·num_taps + l holds Σ weight·residual[q]·conj(ŝ[q - l]) over half of each
    //! slot
    planar_rows sums;
    std::vector<float> residual_powers; //!< Of each row
    std::vector<float> mean_powers;     //!< Of each row's ŝ

    planar_rows sent; //!< Working space
    planar_rows weighted;
};

} // namespace gr::oddm::dsp
