// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_segmentation.h"

#include "core/checks.h"
#include "ldpc_graph.h"

namespace gr::oddm::fec {
namespace {

constexpr uint32_t times_x(uint32_t remainder)
{
    constexpr uint32_t generator = 0x1800063; // x^24 + x^23 + x^6 + x^5 + x + 1
    return remainder << 1 ^ (remainder >> 23 ? generator : 0);
}

constexpr std::array<uint32_t, 256> byte_remainders()
{
    std::array<uint32_t, 256> table{};
    for (uint32_t byte = 0; byte < 256; byte++) {
        table[byte] = byte << 16;
        for (int i = 0; i < 8; i++)
            table[byte] = times_x(table[byte]);
    }
    return table;
}

} // namespace

segmentation segment(int k, int n)
{
    dsp::in_range("k", k, 1, max_ldpc_n / 2);
    const int graph = standard_base_graph(k, n);
    const int longest = graph == 1 ? max_ldpc_k : max_ldpc_k_of_graph_2;
    const int count = k <= longest ? 1 : (k - 1) / (longest - block_crc_bits) + 1;
    const int crc_bits = count > 1 ? block_crc_bits : 0;
    dsp::in_range("n", n, count * ((k + count - 1) / count + crc_bits + 1), max_ldpc_n);

    segmentation result{ graph, {} };
    for (int index = 0; index < count; index++) {
        const int message_bits = (k + index) / count;
        result.blocks.push_back(
            { message_bits, message_bits + crc_bits, (n + index) / count });
    }
    return result;
}

uint32_t crc_24b(const uint8_t* bits, int count)
{
    static constexpr auto table = byte_remainders();
    uint32_t remainder = 0;
    for (; count >= 8; count -= 8) {
        uint32_t byte = 0;
        for (int i = 0; i < 8; i++)
            byte = byte << 1 | (*bits++ & 1);
        remainder = (remainder << 8 & 0xffffff) ^ table[remainder >> 16 ^ byte];
    }
    while (count--)
        remainder = times_x(remainder ^ uint32_t(*bits++ & 1) << 23);
    return remainder;
}

void append_crc_24b(uint8_t* bits, int count)
{
    const uint32_t crc = crc_24b(bits, count);
    for (int i = 0; i < block_crc_bits; i++)
        bits[count + i] = crc >> (block_crc_bits - 1 - i) & 1;
}

} // namespace gr::oddm::fec
