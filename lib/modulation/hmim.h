// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "soft_demapper.h"

#include <array>
#include <memory>
#include <vector>

namespace gr::oddm::dsp {

/*!
 * The I or the Q half of a hierarchical constellation. Symbols and modes are both
 * rectangles labelled per axis, so the two halves are independent one-dimensional codes.
 */
struct hmim_axis {
    int symbol_bits;
    int mode_bits;
    std::vector<float> levels; //!< [mode label][symbol label]

    int symbols() const { return 1 << symbol_bits; }
    int modes() const { return 1 << mode_bits; }
};

using hmim_axes = std::array<hmim_axis, 2>;

std::unique_ptr<soft_demapper>
make_hmim_demapper(const hmim_axes& axes, int block_len, int n);

//! The number that `count` bits spell, most significant first.
inline int read_label(const uint8_t* bits, int count)
{
    int label = 0;
    for (int i = 0; i < count; i++)
        label = 2 * label + bits[i];
    return label;
}

inline void write_label(int label, int count, uint8_t* bits)
{
    for (int i = 0; i < count; i++)
        bits[i] = (label >> (count - 1 - i)) & 1;
}

} // namespace gr::oddm::dsp
