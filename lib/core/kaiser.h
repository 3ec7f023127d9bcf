// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::oddm::dsp {

//! The Bessel function of Kaiser windows, by its series, which suits x up to 12.
inline double bessel_i0(double x)
{
    double term = 1, sum = 1;
    for (int k = 1; k < 24; k++)
        sum += term *= x * x / (4.0 * k * k);
    return sum;
}

} // namespace gr::oddm::dsp
