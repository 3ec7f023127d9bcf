// SPDX-License-Identifier: GPL-3.0-or-later
#include "picture.h"

#include "core/checks.h"
#include "core/fft.h"

#include <cmath>

namespace gr::oddm::dsp {

namespace {

constexpr float floor_db = -60;

//! Taps are rows of count·step values, of which every step-th is read.
void draw(const sample* taps,
          int num_taps,
          int count,
          int n,
          int step,
          float scale,
          float* picture)
{
    fft slots(n);
    for (int l = 0; l < num_taps; l++) {
        for (int slot = 0; slot < count; slot++)
            slots.in()[slot] =
                taps[(std::size_t(l) * count + slot) * step] * (scale / count);
        slots.forward();
        for (int k = 0; k < n; k++)
            picture[l * n + (k + n / 2) % n] =
                std::max(floor_db, 10 * std::log10(std::norm(slots.out()[k])));
    }
}

} // namespace

int picture_size(const frame& frame)
{
    check_num_taps(frame.cp_len() + 1, frame.m(), frame.n());
    return (frame.cp_len() + 1) * frame.n();
}

void draw_channel(const frame& frame, const sample* taps, int num_taps, float* picture)
{
    finite_energy("taps", taps, std::size_t(num_taps) * frame.size());
    std::fill_n(picture, picture_size(frame), floor_db);
    draw(taps,
         std::min(num_taps, frame.cp_len() + 1),
         frame.n(),
         frame.n(),
         frame.m(),
         1,
         picture);
}

void draw_slot_taps(const sample* taps, int num_taps, int slots, int n, float* picture)
{
    const double power = finite_energy("taps", taps, num_taps * slots) / slots;
    draw(taps, num_taps, slots, n, 1, float(1 / std::sqrt(power + 1e-60)), picture);
}

} // namespace gr::oddm::dsp
