// SPDX-License-Identifier: GPL-3.0-or-later
#include "layered_code.h"

#include "core/checks.h"
#include "scrambler.h"

#include <numeric>

namespace gr::oddm::fec {

namespace {

// A shorter message is one block, since short blocks lose more than layers gain.
constexpr int least_layered_bits = 3000;
constexpr int most_bits_a_layer_set = 22000;
constexpr int layers = 3;
// The step in rate from one layer to the next, in thousandths, at a rate near zero.
constexpr int full_slope = 200;

//! The bits of a scheme's block, from the most reliable on.
std::vector<int> by_reliability(const scheme& scheme)
{
    const int bits = scheme.bits_per_block();
    std::vector<int> order(bits);
    const bool is_qam =
        !scheme.made_from().is_im && scheme.modes() == 1 && scheme.block_len() == 1;
    for (int i = 0; i < bits; i++)
        order[i] = is_qam ? i / 2 + i % 2 * ((bits + 1) / 2) : i;
    return order;
}

} // namespace

layered_code::layered_code(int rows, int n, const scheme& scheme, int message_bits)
    : d_scrambling(scrambling_sequence(rows * scheme.bits_per_row(n)))
{
    const int per_row = scheme.bits_per_row(n), per_block = scheme.bits_per_block();
    if (message_bits < 1 || message_bits >= capacity())
        dsp::refuse("a frame of ", capacity(), " bits is too small for this LDPC rate");

    const int count = message_bits < least_layered_bits
                          ? 1
                          : layers * ((message_bits - 1) / most_bits_a_layer_set + 1);
    // In a frame of few rows, each row is cut into parts that take their turns.
    const int parts = std::gcd(per_row / per_block,
                               rows < 8 * count ? per_row / per_block : 1),
              units = rows * parts, per_unit = per_row / parts;
    if (units < count)
        dsp::refuse(
            "a frame of ", rows, " rows is too small for ", count, " LDPC blocks");

    // The grading shrinks as the rate nears 1.
    const long long slope = 1LL * full_slope * (capacity() - message_bits) / capacity();
    const auto size = [&](int j) { return (units - j + count - 1) / count * per_unit; };
    const auto weight = [&](int j) {
        return size(j) * (1000 + (j % layers - 1) * slope);
    };
    long long total = 0, before = 0;
    for (int j = 0; j < count; j++)
        total += weight(j);
    const std::vector<int> order = by_reliability(scheme);
    for (int j = 0; j < count; j++) {
        const int first = int(message_bits * before / total),
                  last = int(message_bits * (before += weight(j)) / total);
        block& b = d_blocks.emplace_back(
            block{ first, last - first, std::vector<int>(size(j)) });
        const int symbols = size(j) / per_block, per = per_unit / per_block;
        for (int i = 0; i < symbols; i++) {
            const int unit = i / per, within = i % per;
            for (int level = 0; level < per_block; level++)
                b.places[level * symbols + i] =
                    (unit * count + j) * per_unit + within * per_block + order[level];
        }
        d_encoders.emplace_back(b.k, size(j));
    }
}

void layered_code::encode_block(std::size_t index, const uint8_t* message, uint8_t* coded)
{
    const block& b = d_blocks[index];
    d_word.resize(b.places.size());
    d_encoders[index].encode(message + b.first_bit, d_word.data());
    // Through plain pointers, since a store of a byte could change any member.
    const uint8_t *word = d_word.data(), *const scrambling = d_scrambling.data();
    for (const int place : b.places)
        coded[place] = *word++ ^ scrambling[place];
}

void layered_code::encode(const uint8_t* message, uint8_t* coded)
{
    for (std::size_t index = 0; index < d_blocks.size(); index++)
        encode_block(index, message, coded);
}

} // namespace gr::oddm::fec
