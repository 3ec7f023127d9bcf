// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/random.h"

#include <gnuradio/oddm/channel.h>

namespace gr::oddm::dsp {

constexpr int max_sinusoids = 256;

/*!
 * Appends a Rayleigh path with a Jakes spectrum, as K sinusoids of independent Gaussian
 * gains, whose angles of arrival lie π/K apart from a random start. Its gain is exactly
 * Rayleigh at any time, with the autocorrelation J0(2π·max_doppler·t) over the draws.
 * Within one draw that holds while 2π·max_doppler·t < 2K, so K is chosen to cover a
 * frame.
 */
inline void add_jakes(const profile_tap& tap,
                      double max_doppler,
                      bool on_grid,
                      random_stream& random,
                      std::vector<path>& paths)
{
    const int count =
        int(std::clamp<double>(std::ceil(pi * max_doppler) + 4, 16, max_sinusoids));
    const double start = random.uniform();
    for (int k = 0; k < count; k++) {
        const double fade = -std::log(random.uniform());
        const auto gain = std::sqrt(tap.power * fade / count) * random.phase();
        const double exact = max_doppler * std::cos(pi * (k + start) / count);
        const double doppler = on_grid ? std::round(exact) : exact;
        if (k > 0 && paths.back().doppler == doppler)
            paths.back().gain += gain;
        else
            paths.push_back({ gain, tap.delay, doppler });
    }
}

} // namespace gr::oddm::dsp
