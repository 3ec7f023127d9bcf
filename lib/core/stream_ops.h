// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

#include <algorithm>
#include <cstddef>
#include <vector>

namespace gr::oddm::dsp {

//! Sums over a run of samples x.
struct sample_sums {
    sample values;
    sample squares; //!< Of x², not of |x|²
    float energy;
};

//! As vector::assign, which copies complex numbers one part at a time.
inline void assign(std::vector<sample>& to, const sample* from, std::size_t count)
{
    to.resize(count);
    std::copy_n(from, count, to.data());
}

/*!
 * Kernels over runs of samples, at any alignment. Unlike VOLK's, they round an element
 * in the same way wherever it lies in the run, so results do not depend on where a
 * stream was cut.
 */
struct stream_ops {
    //! y[i] += Σ_k taps[k]·x[i + k]
    void (*add_filtered)(
        sample* y, const sample* x, std::size_t count, const float* taps, int num_taps);
    //! y[i] += gain·x[i]
    void (*add_scaled)(sample* y, const sample* x, std::size_t count, sample gain);
    //! y[i] += gain·x[i]·w[i]
    void (*add_products)(
        sample* y, const sample* x, const sample* w, std::size_t count, sample gain);
    //! y[i] += gain·x[i]·conj(w[i])
    void (*add_conj_products)(
        sample* y, const sample* x, const sample* w, std::size_t count, sample gain);
    //! y[i] = gain·x[i]·w[i]
    void (*products)(
        sample* y, const sample* x, const sample* w, std::size_t count, sample gain);
    //! y[i] = gain·x[i] + offset, in place if need be
    void (*affine)(
        sample* y, const sample* x, std::size_t count, sample gain, sample offset);
    //! y[i] = x[i]·w[i], in place if need be
    void (*weigh)(sample* y, const sample* x, const float* w, std::size_t count);
    //! y[i] += gain·|x[i]|²
    void (*add_powers)(float* y, const sample* x, std::size_t count, float gain);
    //! y[i] = x[i·step]
    void (*decimate)(sample* y, const sample* x, std::size_t count, int step);
    //! Σ x[i]·conj(w[i]). Its rounding does depend on the run's length.
    sample (*correlate)(const sample* x, const sample* w, std::size_t count);

    //! Σ |x[i]|² in single precision, which overflows or vanishes at extreme levels.
    float (*energy)(const sample* x, std::size_t count);
    sample_sums (*sums)(const sample* x, std::size_t count);
    //! Fills planar rows of n lanes: lane i of row r is scale·x[r + i·step].
    void (*to_rows)(const sample* x, int step, int n, int rows, float scale, float* to);

    //! The kernels of the active SIMD path.
    static stream_ops select();

    //! y[i] = gain·exp(j2π·cycles·i), with cycles per sample.
    void tone(sample* y,
              std::size_t count,
              double cycles,
              std::complex<double> gain = 1) const;
};

} // namespace gr::oddm::dsp
