// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/frame.h>

#include "checks.h"
#include "fft.h"

#include <cmath>

namespace gr::oddm {

frame::frame(int m, int n, int cp_len)
    : d_m(dsp::in_range("m", m, 1, 1 << 16)),
      d_n(dsp::in_range("n", n, 1, 1 << 16)),
      d_cp_len(cp_len)
{
    if (static_cast<long long>(m) * n > dsp::max_frame_symbols)
        dsp::refuse("m=", m, " by n=", n, " is over the limit of ", dsp::max_frame_symbols,
                    " symbols a frame");
    if (cp_len < 0 || cp_len > size())
        dsp::refuse("cp_len=", cp_len, " must be from 0 to the frame's ", size(), " symbols");
}

void frame::modulate(const sample* grid, sample* sent) const
{
    dsp::fft fft(d_n);
    const float scale = 1 / std::sqrt(float(d_n));
    for (int row = 0; row < d_m; row++) {
        std::copy_n(grid + row * d_n, d_n, fft.in());
        fft.inverse();
        for (int slot = 0; slot < d_n; slot++)
            sent[row + slot * d_m] = fft.out()[slot] * scale;
    }
}

void frame::demodulate(const sample* received, sample* grid) const
{
    dsp::fft fft(d_n);
    const float scale = 1 / std::sqrt(float(d_n));
    for (int row = 0; row < d_m; row++) {
        for (int slot = 0; slot < d_n; slot++)
            fft.in()[slot] = received[row + slot * d_m] * scale;
        fft.forward();
        std::copy_n(fft.out(), d_n, grid + row * d_n);
    }
}

} // namespace gr::oddm
