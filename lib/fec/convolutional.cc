// SPDX-License-Identifier: GPL-3.0-or-later
#include "convolutional.h"

#include <gnuradio/fec/cc_decoder.h>

#include <algorithm>
#include <cmath>
#include <mutex>

namespace gr::oddm::fec {

namespace {

constexpr int constraint_len = 7;
constexpr int polynomials[] = { 109, 79 };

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

int unpunctured(int count) { return 2 * (count + constraint_len - 1); }

} // namespace

int convolutional_code::length(int count) const
{
    const int bits = unpunctured(count), period = int(d_kept.size());
    const auto kept_of = [&](int first) {
        return int(std::count(d_kept.begin(), d_kept.begin() + first, '1'));
    };
    return bits / period * kept_of(period) + kept_of(bits % period);
}

void convolutional_code::encode(const uint8_t* message,
                                int count,
                                std::vector<uint8_t>& codeword) const
{
    codeword.resize(unpunctured(count));
    // Through a plain pointer, since a store of a byte could change any member.
    uint8_t* const word = codeword.data();
    convolve(message, count, word);
    const int length = this->length(count);
    if (length < unpunctured(count)) {
        const std::string_view kept = d_kept;
        for (std::size_t i = 0, used = 0, phase = 0; int(used) < length; i++) {
            word[used] = word[i];
            used += kept[phase] == '1';
            phase = phase + 1 == kept.size() ? 0 : phase + 1;
        }
    }
}

void convolutional_code::decode(std::vector<float>& llrs, int count, uint8_t* message)
{
    // Beyond this an LLR is certain, and must not flatten the others.
    constexpr float certain = 24;
    float size = 1e-30f;
    for (float& llr : llrs) {
        llr = std::min(certain, std::max(-certain, llr));
        size += std::abs(llr);
    }
    const float scale = soft_mean * length(count) / size;
    d_soft_bits.resize(unpunctured(count));
    const float* next = llrs.data();
    for (std::size_t i = 0, phase = 0; i < d_soft_bits.size();
         i++, phase = phase + 1 == d_kept.size() ? 0 : phase + 1)
        d_soft_bits[i] =
            d_kept[phase] == '1'
                ? uint8_t(128 +
                          std::min(soft_limit, std::max(-soft_limit, *next++ * scale)))
                : 128;
    if (count > d_decoder_bits) {
        const std::lock_guard lock(construction);
        d_decoder = gr::fec::code::cc_decoder::make(d_decoder_bits = count,
                                                    constraint_len,
                                                    2,
                                                    { polynomials[0], polynomials[1] },
                                                    0,
                                                    0,
                                                    CC_TERMINATED);
    }
    d_decoder->set_frame_size(count);
    d_decoder->generic_work(d_soft_bits.data(), message);
}

} // namespace gr::oddm::fec
