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

    //! Adds circular Gaussian noise, by Marsaglia's polar method.
    void add_noise(sample* x, std::size_t count, double variance)
    {
        constexpr std::size_t piece = 256;
        const auto deviation = float(std::sqrt(variance));
        for (std::size_t first = 0; deviation > 0 && first < count; first += piece) {
            const std::size_t run = std::min(piece, count - first);
            sample points[piece];
            float radii[piece]; // squared
            // A point outside the circle is overwritten, so there is no branch to miss.
            // No more are drawn than could be needed, so a run may be cut anywhere.
            for (std::size_t kept = 0; kept < run;)
                for (std::size_t draws = run - kept; draws; draws--) {
                    const uint64_t word = next();
                    const float re = (float(int32_t(word)) + 0.5f) * 0x1p-31f;
                    const float im = (float(int32_t(word >> 32)) + 0.5f) * 0x1p-31f;
                    const float radius = re * re + im * im;
                    points[kept] = { re, im };
                    radii[kept] = radius;
                    kept += radius < 1;
                }
            float logs[piece];
            for (std::size_t i = 0; i < run; i++)
                logs[i] = std::log(radii[i]);
            for (std::size_t i = 0; i < run; i++)
                x[first + i] += points[i] * std::sqrt(-logs[i] / radii[i]) * deviation;
        }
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
