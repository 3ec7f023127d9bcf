// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels that exist only as inline SIMD code, behind plain calls on the active path.
#pragma once

#include "detection/soft_frame.h"

#include <functional>

namespace gr::oddm::dsp {

std::vector<float> simd_exp(const std::vector<float>& x);
std::vector<float> simd_log(const std::vector<float>& x);

//! One use of the band smoother: a row_window, and the variances of its sent rows.
struct smoother_pass {
    int first, last, first_received, last_received;
    std::vector<float> variances;
};

//! A row's belief after its turn. `change` is a planar row, or null.
struct new_belief {
    const float* change;
    float variance;
};

//! Is told a row's λ and η, as band_smoother::observe() writes them.
using row_visitor = std::function<new_belief(
    const smoother_pass&, int row, const float* precision, const float* linear)>;

//! Takes one smoother through all the passes.
void run_smoother(const soft_frame& f,
                  const std::vector<smoother_pass>& passes,
                  const row_visitor& visit);

} // namespace gr::oddm::dsp
