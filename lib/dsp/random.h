// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "planar.h"

#include <cmath>
#include <cstdint>

namespace gr::oddm::dsp {

//! What a random stream is for. Each purpose has its own, so that none shifts another.
enum class purpose : uint64_t { bits = 1, paths, noise };

/*!
 * The random numbers of one frame: SplitMix64, started from a hash of seed, frame number
 * and purpose. The standard library's distributions differ between versions, and its
 * good engines take longer to seed than a small frame takes to simulate.
 */
class random_stream
{
public:
    random_stream(uint64_t seed, uint64_t index, purpose use)
        : d_state(mix(mix(mix(seed + golden) + index) + uint64_t(use)))
    {
    }

    uint64_t next() { return mix(d_state += golden); }

    //! Uniform on (0, 1).
    double uniform() { return (double(next() >> 12) + 0.5) * 0x1p-52; }

    //! Uniform on the unit circle.
    std::complex<double> phase() { return std::polar(1.0, 2 * pi * uniform()); }

    //! Circular Gaussian with unit variance, by Marsaglia's polar method.
    sample gaussian()
    {
        for (;;) {
            const uint64_t word = next();
            const float x = (float(int32_t(word)) + 0.5f) * 0x1p-31f;
            const float y = (float(int32_t(word >> 32)) + 0.5f) * 0x1p-31f;
            const float radius2 = x * x + y * y;
            if (radius2 < 1)
                return sample(x, y) * std::sqrt(-std::log(radius2) / radius2);
        }
    }

    void add_noise(sample* x, std::size_t count, double variance)
    {
        const auto deviation = float(std::sqrt(variance));
        for (std::size_t i = 0; deviation > 0 && i < count; i++)
            x[i] += gaussian() * deviation;
    }

    //! One bit a byte.
    void fill_bits(uint8_t* bits, std::size_t count)
    {
        uint64_t word = 0;
        for (std::size_t i = 0; i < count; i++, word >>= 1) {
            if (i % 64 == 0)
                word = next();
            bits[i] = word & 1;
        }
    }

private:
    static constexpr uint64_t golden = 0x9e3779b97f4a7c15;

    static uint64_t mix(uint64_t z)
    {
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    }

    uint64_t d_state;
};

} // namespace gr::oddm::dsp
