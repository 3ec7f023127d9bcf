// SPDX-License-Identifier: GPL-3.0-or-later
#include "layered_code.h"

#include "core/checks.h"
#include "ldpc_code.h"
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

//! How the rows and the message are shared among the code blocks.
struct division {
    division(int rows, int n, const scheme& scheme, int message_bits)
    {
        const int per_row = scheme.bits_per_row(n), capacity = rows * per_row,
                  row_blocks = per_row / scheme.bits_per_block();
        count = message_bits < least_layered_bits
                    ? 1
                    : layers * ((message_bits - 1) / most_bits_a_layer_set + 1);
        // In a frame of few rows, each row is cut into parts that take their turns.
        const int parts = rows < 8 * count ? row_blocks : 1;
        units = rows * parts;
        per_unit = per_row / parts;

        // The grading shrinks as the rate nears 1.
        const long long slope = 1LL * full_slope * (capacity - message_bits) / capacity;
        std::vector<long long> weights{ 0 };
        for (int j = 0; j < count; j++)
            weights.push_back(weights.back() +
                              size(j) * (1000 + (j % layers - 1) * slope));
        for (const long long before : weights)
            first_bits.push_back(int(message_bits * before / weights.back()));
    }

    int k(int j) const { return first_bits[j + 1] - first_bits[j]; }
    int size(int j) const { return (units - j + count - 1) / count * per_unit; }

    int count;
    int units; //!< Rows, or their parts
    int per_unit;
    std::vector<int> first_bits;
};

} // namespace

bool layered_code::is_possible(int rows, int n, const scheme& scheme, int message_bits)
{
    if (message_bits < 1 || message_bits >= rows * scheme.bits_per_row(n))
        return false;
    const division d(rows, n, scheme, message_bits);
    for (int j = 0; j < d.count; j++)
        if (d.k(j) < 1 || d.k(j) > max_ldpc_k || d.k(j) >= d.size(j))
            return false;
    // Only a short block can fail so, and then there is one set of layers at most.
    for (int j = 0; j < std::min(d.count, layers); j++)
        if (!decodable(ldpc_graph(d.k(j), d.size(j))))
            return false;
    return true;
}

layered_code::layered_code(int rows, int n, const scheme& scheme, int message_bits)
    : d_scrambling(scrambling_sequence(rows * scheme.bits_per_row(n)))
{
    if (message_bits < 1 || message_bits >= capacity())
        dsp::refuse("a frame of ", capacity(), " bits is too small for this LDPC rate");
    const division d(rows, n, scheme, message_bits);
    if (d.units < d.count)
        dsp::refuse(
            "a frame of ", rows, " rows is too small for ", d.count, " LDPC blocks");

    const std::vector<int> order = by_reliability(scheme);
    const int per_block = scheme.bits_per_block(), per = d.per_unit / per_block;
    for (int j = 0; j < d.count; j++) {
        block& b = d_blocks.emplace_back(
            block{ d.first_bits[j], d.k(j), std::vector<int>(d.size(j)) });
        const int symbols = d.size(j) / per_block;
        for (int i = 0; i < symbols; i++) {
            const int unit = i / per, within = i % per;
            for (int level = 0; level < per_block; level++)
                b.places[level * symbols + i] =
                    (unit * d.count + j) * d.per_unit + within * per_block + order[level];
        }
        d_encoders.emplace_back(b.k, d.size(j));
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
