// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/frame.h>

#include "core/checks.h"
#include "core/fft.h"
#include "zadoff_chu.h"

#include <cmath>

namespace gr::oddm {

frame::frame(int m, int n, int cp_len, int pilot_taps)
    : d_m(dsp::in_range("m", m, 1, 1 << 16)),
      d_n(dsp::in_range("n", n, 1, 1 << 16)),
      d_cp_len(cp_len),
      d_pilot_taps(dsp::in_range("pilot_taps", pilot_taps, 0, dsp::max_pilot_taps))
{
    if (static_cast<long long>(m) * n > dsp::max_frame_symbols)
        dsp::refuse("m=",
                    m,
                    " by n=",
                    n,
                    " is over the limit of ",
                    dsp::max_frame_symbols,
                    " symbols a frame");
    if (cp_len < 0 || cp_len > size())
        dsp::refuse(
            "cp_len=", cp_len, " must be from 0 to the frame's ", size(), " symbols");
    if (data_rows() < 1)
        dsp::refuse("pilot_taps=",
                    pilot_taps,
                    " needs ",
                    m - data_rows(),
                    " rows, which leaves none of m=",
                    m,
                    " for data");
    if (pilot_taps && (n < dsp::min_pilot_slots || n > dsp::max_pilot_slots))
        dsp::refuse("a frame with pilots needs n from ",
                    dsp::min_pilot_slots,
                    " to ",
                    dsp::max_pilot_slots,
                    ", not n=",
                    n);
}

void frame::write_pilots(sample* grid) const
{
    if (!d_pilot_taps)
        return;
    // In time, every slot holds one sequence behind its own cyclic prefix. A second
    // sequence rotates its phase from slot to slot, which keeps lines out of the
    // spectrum.
    dsp::fft fft(d_n);
    for (int slot = 0; slot < d_n; slot++)
        fft.in()[slot] = dsp::zadoff_chu(slot, d_n) / std::sqrt(float(d_n));
    fft.forward();
    for (int row = data_rows(); row < d_m; row++) {
        const sample value = dsp::zadoff_chu(row - d_m, d_pilot_taps);
        for (int k = 0; k < d_n; k++)
            grid[row * d_n + k] = value * fft.out()[k];
    }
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
