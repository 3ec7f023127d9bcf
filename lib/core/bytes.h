// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <boost/crc.hpp>

#include <cstdint>
#include <vector>

namespace gr::oddm::radio {

using bytes = std::vector<uint8_t>;

//! The CRC-32 of IEEE 802.3 and zlib.
inline uint32_t crc32(const uint8_t* data, std::size_t count)
{
    boost::crc_32_type crc;
    crc.process_bytes(data, count);
    return crc.checksum();
}

//! Appends a number of `size` bytes, most significant first.
inline void put(bytes& to, uint32_t value, int size)
{
    while (size--)
        to.push_back(uint8_t(value >> 8 * size));
}

inline uint32_t get(const uint8_t* from, int size)
{
    uint32_t value = 0;
    while (size--)
        value = value << 8 | *from++;
    return value;
}

//! One bit a byte, most significant first.
inline bytes unpack(const bytes& packed)
{
    bytes bits(8 * packed.size());
    for (std::size_t i = 0; i < bits.size(); i++)
        bits[i] = (packed[i / 8] >> (7 - i % 8)) & 1;
    return bits;
}

inline bytes pack(const bytes& bits)
{
    bytes packed(bits.size() / 8);
    for (std::size_t i = 0; i < packed.size(); i++) {
        int byte = 0;
        for (int k = 0; k < 8; k++)
            byte |= bits[8 * i + k] << (7 - k);
        packed[i] = uint8_t(byte);
    }
    return packed;
}

} // namespace gr::oddm::radio
