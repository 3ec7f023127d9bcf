// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_picture.h"

#include "checks.h"
#include "fft.h"

#include <cmath>

namespace gr::oddm::dsp {

int picture_size(const frame& frame)
{
    check_num_taps(frame.cp_len() + 1, frame.m(), frame.n());
    return (frame.cp_len() + 1) * frame.n();
}

void draw_channel(const frame& frame, const sample* taps, int num_taps, float* picture)
{
    constexpr float floor_db = -60;
    const int n = frame.n();
    finite_energy("taps", taps, std::size_t(num_taps) * frame.size());
    std::fill_n(picture, picture_size(frame), floor_db);
    fft slots(n);
    for (int l = 0; l < std::min(num_taps, frame.cp_len() + 1); l++) {
        for (int slot = 0; slot < n; slot++)
            slots.in()[slot] = taps[l * frame.size() + slot * frame.m()] / float(n);
        slots.forward();
        for (int k = 0; k < n; k++)
            picture[l * n + (k + n / 2) % n] = std::max(floor_db, 10 * std::log10(std::norm(slots.out()[k])));
    }
}

} // namespace gr::oddm::dsp
