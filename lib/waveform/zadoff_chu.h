// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/planar.h"

namespace gr::oddm::dsp {

//! Element k, of any sign, of the Zadoff-Chu sequence with root 1, which has period
//! `length`.
inline sample zadoff_chu(int k, int length)
{
    k = wrap(k, length);
    return sample(std::polar(1.0, -pi * k * (k + length % 2) / length));
}

} // namespace gr::oddm::dsp
