// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"

#include "planar.h"

#include <cmath>

namespace gr::oddm::dsp {

int exact_log2(const char* name, int value)
{
    if (value < 1 || (value & (value - 1)) != 0)
        refuse(name, "=", value, " is not a power of two; use 2, 4, 8, 16, ...");
    return __builtin_ctz(value);
}

void check_noise_var(double noise_var)
{
    if (!(noise_var >= 0) || std::isinf(noise_var))
        refuse("noise_var=", noise_var, " must be finite and not negative");
}

void check_num_taps(long long num_taps, int m, int n)
{
    // What the detectors store: padded rows, and margins round the frame.
    const long long values = num_taps * (m + 2 * num_taps) * padded_lanes(n);
    if (num_taps < 1 || num_taps > max_taps)
        refuse("the channel has ", num_taps, " taps; use 1 to ", max_taps);
    if (values > max_tap_values)
        refuse(num_taps, " taps on a ", m, "x", n, " frame need ", values,
               " values, over the limit of ", max_tap_values,
               "; use a smaller frame or a shorter channel");
}

double finite_energy(const char* name, const sample* x, std::size_t count)
{
    // Several sums, so that the loop vectorises.
    constexpr std::size_t ways = 8;
    const auto* parts = reinterpret_cast<const float*>(x);
    double sums[ways] = {};
    std::size_t i = 0;
    for (; i + ways <= 2 * count; i += ways)
        for (std::size_t k = 0; k < ways; k++)
            sums[k] += double(parts[i + k]) * parts[i + k];
    double energy = 0;
    for (; i < 2 * count; i++)
        energy += double(parts[i]) * parts[i];
    for (double sum : sums)
        energy += sum;
    if (!std::isfinite(energy))
        refuse(name, " holds NaN or infinity");
    return energy;
}

} // namespace gr::oddm::dsp
