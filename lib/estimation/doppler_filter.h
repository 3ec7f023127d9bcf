// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/planar.h"

#include <gnuradio/oddm/api.h>

#include <array>
#include <cmath>
#include <memory>
#include <vector>

namespace gr::oddm::dsp {

//! Times, in slots, that lie `step` apart.
struct time_grid {
    double first;
    double step;
    int count;

    double operator[](int i) const { return first + i * step; }
};

//! The Doppler spreads that can be assumed, as half-widths in cycles a slot.
inline constexpr std::array half_widths{ 0.003, 0.012, 0.03, 0.055, 0.085, 0.12,
                                         0.145, 0.17,  0.2,  0.24,  0.29,  0.345,
                                         0.41,  0.47,  0.5,  0.6,   0.75 };
//! That band leaves the taps independent from slot to slot.
constexpr int white_width = 14;
//! Pilots come once a slot, so a wider band would leave too little to tell noise by.
constexpr int widest_searched = 12;

//! Where a channel's Doppler shifts lie, in cycles a slot.
struct doppler_band {
    double centre;
    int width; //!< An index into half_widths
};

//! Of a tap with a flat Doppler spectrum, between times `lag` slots apart.
inline double correlation(double half_width, double lag)
{
    const double x = 2 * pi * half_width * lag;
    return std::abs(x) < 1e-9 ? 1 : std::sin(x) / x;
}

template <typename T>
std::vector<T> transposed(const T* values, int rows, int columns)
{
    std::vector<T> result(rows * columns);
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++)
            result[column * rows + row] = *values++;
    return result;
}

/*!
 * The functions whose sum, with independent weights of unit variance, is a process of
 * unit power with a flat Doppler spectrum. They are orthogonal over the nodes, with
 * `eigenvalues` as their energies there. Returns their values as [time][function], for
 * one grid after another. A share `pedestal` of the power spreads 0.3 cycles a slot
 * further.
 */
std::vector<float> karhunen_loeve(int width,
                                  const time_grid& nodes,
                                  const std::vector<time_grid>& grids,
                                  std::vector<float>& eigenvalues,
                                  double pedestal = 0);

/*!
 * Wiener interpolation of a channel's taps from least-squares snapshots to other times,
 * for Doppler shifts that are spread evenly over a band. Snapshots and results are
 * [tap][time].
 */
class doppler_filter
{
public:
    doppler_filter(const time_grid& snapshots, const time_grid& wanted, int num_taps);
    ~doppler_filter();

    struct band_fit {
        doppler_band band;
        double noise_var; //!< Of one snapshot at one tap
    };
    //! The band that predicts the snapshots best, by generalised cross-validation.
    band_fit find_band(const sample* snapshots);

    struct fit {
        std::vector<double> powers; //!< Of each tap
        std::vector<double> errors; //!< The mean squared error of each tap's estimate
    };
    //! A tap's power is taken from its own snapshots, so one that holds only noise comes
    //! out zero.
    fit interpolate(const sample* snapshots,
                    const doppler_band& band,
                    double noise_var,
                    sample* taps);

private:
    struct basis;
    const basis& basis_for(int width);

    time_grid d_snapshots;
    time_grid d_wanted;
    int d_num_taps;
    std::vector<std::unique_ptr<basis>> d_bases;
};

} // namespace gr::oddm::dsp
