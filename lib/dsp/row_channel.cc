// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_channel.h"

#include "checks.h"

#include <cmath>

namespace gr::oddm::dsp {

void row_channel::reset(int num_taps, std::vector<int> delays)
{
    d_span = num_taps - 1;
    d_delays = std::move(delays);
    d_index.assign(num_taps, -1);
    for (int k = 0; k < count(); k++)
        d_index[d_delays[k]] = k;
    d_rows.resize((d_m + 2 * d_span) * count());
}

void row_channel::extend()
{
    for (int step = 0; step < d_span; step++)
        for (int row : { -1 - step, d_m + step })
            for (int k = 0; k < count(); k++)
                d_rows.load_rotated(at(row, k), tap(wrap(row, d_m), k), slots_ahead(row, d_m));
}

double row_channel::load(const sample* taps, int num_taps)
{
    check_num_taps(num_taps, d_m, d_n);
    const std::size_t size = std::size_t(d_m) * d_n;
    double energy = 0;
    std::vector<int> delays;
    for (int l = 0; l < num_taps; l++) {
        const double own = finite_energy("taps", taps + l * size, size);
        energy += own;
        if (own > 0)
            delays.push_back(l);
    }
    if (energy / size < 1e-60)
        refuse("taps are all zero, so nothing of the frame was received");
    const double factor = std::sqrt(size / energy);

    reset(num_taps, std::move(delays));
    planar_rows unrotated(d_n, 1);
    for (int k = 0; k < count(); k++)
        for (int row = 0; row < d_m; row++) {
            const int heard_in = row + d_delays[k];
            const sample* from = taps + d_delays[k] * size + heard_in % d_m;
            if (heard_in < d_m) {
                d_rows.load(at(row, k), from, d_m, float(factor));
            } else {
                unrotated.load(0, from, d_m, float(factor));
                d_rows.load_rotated(at(row, k), unrotated[0], heard_in / d_m);
            }
        }
    extend();
    return factor;
}

} // namespace gr::oddm::dsp
