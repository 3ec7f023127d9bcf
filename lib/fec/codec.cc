// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec.h"

#include "core/checks.h"
#include "scrambler.h"

#include <algorithm>
#include <numeric>

namespace gr::oddm::fec {

codec::codec(code which, int capacity)
    : d_code(which), d_places(capacity), d_scrambling(scrambling_sequence(capacity))
{
    if (which.is_ldpc())
        dsp::refuse("air format 1 cannot carry ",
                    which.name(),
                    "; use air_format=2 with the transmitter and receiver blocks");
    if (const char* kept = codes()[which.number].kept)
        d_inner.emplace(kept);
    for (int step = 1 << 30; step > 0; step /= 2)
        if (step <= capacity - d_max_bits && word_length(d_max_bits + step) <= capacity)
            d_max_bits += step;
    // A step near the golden section keeps bits that are close in the codeword far apart.
    long long step = capacity * 382LL / 1000;
    while (std::gcd<long long>(step, capacity) != 1)
        step++;
    for (int i = 0; i < capacity; i++)
        d_places[i] = int(i * step % capacity);
}

void codec::encode(const uint8_t* message, int count, uint8_t* coded)
{
    if (d_inner)
        d_inner->encode(message, count, d_word);
    // Through plain pointers, since a store of a byte could change any member.
    const uint8_t* const word = d_inner ? d_word.data() : message;
    const int length = word_length(count), size = capacity();
    const int* const places = d_places.data();
    for (int first = 0; first < size; first += length)
        for (int i = 0, run = std::min(length, size - first); i < run; i++)
            coded[places[first + i]] = word[i];
    std::transform(
        coded, coded + size, d_scrambling.data(), coded, std::bit_xor<uint8_t>());
}

void codec::decode(const float* llrs, int count, uint8_t* message)
{
    const int length = word_length(count);
    d_sums.assign(length, 0);
    for (int first = 0; first < capacity(); first += length)
        for (int i = 0; i < std::min(length, capacity() - first); i++) {
            const int place = d_places[first + i];
            d_sums[i] += llrs[place] * float(1 - 2 * d_scrambling[place]);
        }
    if (d_inner)
        d_inner->decode(d_sums, count, message);
    else
        std::transform(
            d_sums.begin(), d_sums.end(), message, [](float sum) { return sum > 0; });
}

} // namespace gr::oddm::fec
