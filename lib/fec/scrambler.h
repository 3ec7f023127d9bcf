// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::oddm::fec {

//! x[i] = x[i - 23] ⊕ x[i - 18], one bit a byte, where `state` holds x[-23] to x[-1].
inline std::vector<uint8_t> scrambling_sequence(int count, uint32_t state = 0x5a5a5a)
{
    std::vector<uint8_t> bits(count);
    for (uint8_t& bit : bits) {
        bit = ((state >> 22) ^ (state >> 17)) & 1;
        state = state << 1 | bit;
    }
    return bits;
}

} // namespace gr::oddm::fec
