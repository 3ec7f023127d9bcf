// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec.h"

#include "core/checks.h"

#include <gnuradio/fec/cc_decoder.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numeric>

namespace gr::oddm::radio {

namespace {

constexpr int constraint_len = 7;
constexpr int polynomials[] = { 109, 79 };

constexpr struct {
    const char* name;
    const char* kept;
} codes[known_codes] = {
    { "none", "1" }, { "1/2", "11" }, { "2/3", "1110" }, { "3/4", "111001" }
};

// gr-fec's decoder takes bytes centred on 128 and keeps 8-bit path metrics. Soft values
// are scaled to this mean size, and held to a range in which those cannot overflow.
constexpr float soft_mean = 48;
constexpr float soft_limit = 127;

// gr-fec's constructors share an unguarded counter.
std::mutex construction;

//! The terminated codeword of gr-fec's cc_encoder, whose bit-by-bit loop would take as
//! long as the rest of the transmitter.
void convolve(const uint8_t* message, int count, uint8_t* __restrict word)
{
    constexpr int tail = constraint_len - 1;
    std::vector<uint8_t> padded(count + 2 * tail);
    std::copy_n(message, count, &padded[tail]);
    const uint8_t* const bits = &padded[tail];
    for (int i = 0; i < count + tail; i++)
        for (int branch = 0; branch < 2; branch++) {
            uint8_t parity = 0;
            for (int back = 0; back <= tail; back++)
                parity ^= (polynomials[branch] >> back & 1) ? bits[i - back] : 0;
            word[2 * i + branch] = parity;
        }
}

} // namespace

code code_named(const std::string& name)
{
    for (int i = 0; i < known_codes; i++)
        if (name == codes[i].name)
            return code(i);
    dsp::refuse("unknown code '", name, "'; use 1/2, 2/3, 3/4 or none");
}

const char* name_of(code which) { return codes[int(which)].name; }

codec::codec(code which, int capacity)
    : d_code(which),
      d_kept(codes[int(which)].kept),
      d_places(capacity),
      d_scrambling(capacity)
{
    for (int step = 1 << 30; step > 0; step /= 2)
        if (step <= capacity - d_max_bits && punctured(d_max_bits + step) <= capacity)
            d_max_bits += step;
    // A step near the golden section keeps bits that are close in the codeword far apart.
    long long step = capacity * 382LL / 1000;
    while (std::gcd<long long>(step, capacity) != 1)
        step++;
    uint32_t state = 0x5a5a5a; // x^23 + x^18 + 1
    for (int i = 0; i < capacity; i++) {
        d_places[i] = int(i * step % capacity);
        d_scrambling[i] = ((state >> 22) ^ (state >> 17)) & 1;
        state = state << 1 | d_scrambling[i];
    }
}

int codec::unpunctured(int count) const
{
    return d_code == code::none ? count : 2 * (count + constraint_len - 1);
}

int codec::punctured(int count) const
{
    const int bits = unpunctured(count), period = int(d_kept.size());
    const auto kept_of = [&](int first) {
        return int(std::count(d_kept.begin(), d_kept.begin() + first, '1'));
    };
    return bits / period * kept_of(period) + kept_of(bits % period);
}

void codec::encode(const uint8_t* message, int count, uint8_t* coded)
{
    d_word.resize(unpunctured(count));
    if (d_code == code::none)
        std::copy_n(message, count, d_word.begin());
    else
        convolve(message, count, d_word.data());
    // Through plain pointers, since a store of a byte could change any member.
    uint8_t* const word = d_word.data();
    const int length = punctured(count), size = capacity();
    if (length < unpunctured(count)) {
        const std::string_view kept = d_kept;
        for (std::size_t i = 0, used = 0, phase = 0; int(used) < length; i++) {
            word[used] = word[i];
            used += kept[phase] == '1';
            phase = phase + 1 == kept.size() ? 0 : phase + 1;
        }
    }
    const int* const places = d_places.data();
    for (int first = 0; first < size; first += length)
        for (int i = 0, run = std::min(length, size - first); i < run; i++)
            coded[places[first + i]] = word[i];
    std::transform(
        coded, coded + size, d_scrambling.data(), coded, std::bit_xor<uint8_t>());
}

void codec::decode(const float* llrs, int count, uint8_t* message)
{
    const int length = punctured(count);
    d_sums.assign(length, 0);
    for (int first = 0; first < capacity(); first += length)
        for (int i = 0; i < std::min(length, capacity() - first); i++) {
            const int place = d_places[first + i];
            d_sums[i] += llrs[place] * float(1 - 2 * d_scrambling[place]);
        }
    if (d_code == code::none) {
        std::transform(
            d_sums.begin(), d_sums.end(), message, [](float sum) { return sum > 0; });
        return;
    }

    // Beyond this an LLR is certain, and must not flatten the others.
    constexpr float certain = 24;
    float size = 1e-30f;
    for (float& sum : d_sums) {
        sum = std::min(certain, std::max(-certain, sum));
        size += std::abs(sum);
    }
    const float scale = soft_mean * length / size;
    d_word.resize(unpunctured(count));
    const float* next = d_sums.data();
    for (std::size_t i = 0, phase = 0; i < d_word.size();
         i++, phase = phase + 1 == d_kept.size() ? 0 : phase + 1)
        d_word[i] = d_kept[phase] == '1'
                        ? uint8_t(128 + std::min(soft_limit,
                                                 std::max(-soft_limit, *next++ * scale)))
                        : 128;
    if (!d_decoder) {
        const std::lock_guard lock(construction);
        d_decoder = fec::code::cc_decoder::make(d_max_bits,
                                                constraint_len,
                                                2,
                                                { polynomials[0], polynomials[1] },
                                                0,
                                                0,
                                                CC_TERMINATED);
    }
    d_decoder->set_frame_size(count);
    d_decoder->generic_work(d_word.data(), message);
}

} // namespace gr::oddm::radio
