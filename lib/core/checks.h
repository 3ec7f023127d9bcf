// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

#include <cstddef>
#include <sstream>
#include <stdexcept>

namespace gr::oddm::dsp {

// The limits that docs/limits.md states.
constexpr int max_frame_symbols = 1 << 20;
constexpr int max_taps = 512;
constexpr long long max_tap_values = 1 << 25;
constexpr long long max_tap_values_with_margins = 1 << 27;
constexpr int max_points = 1 << 16;
constexpr int max_iterations = 1000;
constexpr int max_sps = 32;
constexpr int max_half_span = 64;
constexpr int max_paths = 1024;
constexpr int max_pilot_taps = 128;
constexpr int min_pilot_slots = 8;
constexpr int max_pilot_slots = 256;
constexpr int max_index_bits = 12;
constexpr int max_ml_bits = 20;
constexpr int max_ml_symbols = 64;
constexpr int max_refinements = 100;
constexpr int max_threads = 64;
constexpr int max_antennas = 4;

//! Throws std::invalid_argument with the parts as its text.
template <typename... Parts>
[[noreturn]] void refuse(const Parts&... parts)
{
    std::ostringstream text;
    (text << ... << parts);
    throw std::invalid_argument(text.str());
}

//! Refuses a value outside [low, high], and NaN.
template <typename T>
T in_range(const char* name, T value, T low, T high)
{
    if (!(value >= low && value <= high))
        refuse(name, "=", value, " is out of range; use ", low, " to ", high);
    return value;
}

//! Refuses a null scheme.
template <typename Pointer>
const Pointer& required(const Pointer& scheme)
{
    if (!scheme)
        refuse("a scheme is needed");
    return scheme;
}

//! log2 of a power of two. Refuses any other value.
int exact_log2(const char* name, int value);

//! Refuses a negative, infinite or NaN variance.
void check_noise_var(double noise_var);

inline double check_symbol_rate(double rate)
{
    return in_range("symbol_rate", rate, 1e-3, 1e12);
}

//! Refuses more taps than the limits allow on a frame of m rows by n slots.
ODDM_API void check_num_taps(long long num_taps, int m, int n);

//! The sum of |x|². Refuses NaN and infinity.
double finite_energy(const char* name, const sample* x, std::size_t count);

} // namespace gr::oddm::dsp
