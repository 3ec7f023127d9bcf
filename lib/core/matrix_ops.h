// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "planar.h"

namespace gr::oddm::dsp {

//! Small products of samples. Their widths are whole multiples of `step`.
struct matrix_ops {
    static constexpr int step = max_lanes / 2;
    static constexpr int padded(int count) { return (count + step - 1) / step * step; }

    //! y[i] = Σ_k taps[k]·x[i + k], for i below `width`
    void (*filter)(
        sample* y, int width, const sample* x, const sample* taps, int num_taps);
    //! y = a·x, where the real a is rows by inner, and x is inner by width
    void (*multiply)(
        sample* y, const float* a, const sample* x, int rows, int inner, int width);

    //! Row i of y is that of x, times phasor·step^i. It may work in place.
    void (*turn)(sample* y,
                 const sample* x,
                 int rows,
                 int width,
                 std::complex<double> phasor,
                 std::complex<double> step);

    //! The kernels of the active SIMD path.
    static matrix_ops select();
};

} // namespace gr::oddm::dsp
