// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec.h"

#include "dsp/checks.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <numeric>

namespace gr::oddm::radio {

namespace {

constexpr int constraint_len = 7;
const std::vector<int> polynomials{ 109, 79 };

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
    if (d_code == code::none) {
        std::copy_n(message, count, d_word.begin());
    } else {
        if (!d_encoder) {
            const std::lock_guard lock(construction);
            d_encoder = fec::code::cc_encoder::make(
                d_max_bits, constraint_len, 2, polynomials, 0, CC_TERMINATED);
        }
        d_encoder->set_frame_size(count);
        d_encoder->generic_work(const_cast<uint8_t*>(message), d_word.data());
    }
    std::size_t length = 0;
    for (std::size_t i = 0, phase = 0; i < d_word.size();
         i++, phase = phase + 1 == d_kept.size() ? 0 : phase + 1)
        if (d_kept[phase] == '1')
            d_word[length++] = d_word[i];
    std::size_t next = 0;
    for (int place : d_places) {
        coded[place] = d_word[next] ^ d_scrambling[place];
        next = next + 1 == length ? 0 : next + 1;
    }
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
        d_decoder = fec::code::cc_decoder::make(
            d_max_bits, constraint_len, 2, polynomials, 0, 0, CC_TERMINATED);
    }
    d_decoder->set_frame_size(count);
    d_decoder->generic_work(d_word.data(), message);
}

} // namespace gr::oddm::radio
