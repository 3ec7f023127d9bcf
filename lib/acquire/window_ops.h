// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

namespace gr::oddm::radio {

//! Sums over windows of a correlation, for the two searches. No output overlaps an input.
struct window_ops {
    //! y[g] = |c[2g]|² + |c[2g + 1]|²
    void (*pair_energies)(float* y, const sample* c, int count);
    //! Adds, over each four values of c, c[i + lag]·conj(c[i]) to (re, im) and |c[i]|² to
    //! `energy`.
    void (*add_lag_products)(
        float* re, float* im, float* energy, const sample* c, int lag, int count);
    //! y[i] = Σ_k weights[k]·x[i + k·step]
    void (*comb)(
        float* y, const float* x, int count, const float* weights, int terms, int step);
    //! y[i] = max_k x[i + k·step]
    void (*largest)(float* y, const float* x, int count, int terms, int step);
    //! y[i] += gain·a[i] / (least + b[i])
    void (*add_ratios)(
        float* y, const float* a, const float* b, int count, float gain, float least);

    //! The kernels of the active SIMD path.
    static window_ops select();
};

} // namespace gr::oddm::radio
