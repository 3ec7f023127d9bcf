// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"

#include "detection/row_channel.h"
#include "stream_ops.h"

#include <cmath>
#include <cstring>

namespace gr::oddm::dsp {

namespace {

//! Of zeros with a clear sign bit, as in a channel's unused taps.
bool all_zero(const sample* x, std::size_t count)
{
    const sample zero;
    return !std::memcmp(x, &zero, sizeof zero) &&
           !std::memcmp(x, x + 1, (count - 1) * sizeof zero);
}

} // namespace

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
    if (num_taps < 1 || num_taps > max_taps)
        refuse("the channel has ", num_taps, " taps; use 1 to ", max_taps);
    const auto check = [&](long long rows, long long limit, const char* counted) {
        const long long values = num_taps * rows * padded_lanes(n);
        if (values > limit)
            refuse(num_taps,
                   " taps on a ",
                   m,
                   "x",
                   n,
                   " frame need ",
                   values,
                   counted,
                   ", over the limit of ",
                   limit,
                   "; use a smaller frame or a shorter channel");
    };
    check(m, max_tap_values, " values");
    // The detectors also store margins round the frame, which count only if it is short.
    check(m + 2 * row_channel::margin_for(int(num_taps) - 1),
          max_tap_values_with_margins,
          " values with their margins");
}

double finite_energy(const char* name, const sample* x, std::size_t count)
{
    constexpr std::size_t piece = 4096;
    const auto ops = stream_ops::select();
    double energy = 0;
    for (std::size_t i = 0; i < count; i += piece) {
        const std::size_t run = std::min(piece, count - i);
        const float quick = ops.energy(x + i, run);
        if (quick > 1e-20f && quick < 1e30f)
            energy += quick;
        else if (!all_zero(x + i, run))
            for (std::size_t k = i; k < i + run; k++)
                energy += std::norm(std::complex<double>(x[k]));
    }
    if (!std::isfinite(energy))
        refuse(name, " holds NaN or infinity");
    return energy;
}

} // namespace gr::oddm::dsp
