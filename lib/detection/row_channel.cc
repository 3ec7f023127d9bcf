// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_channel.h"

#include "core/stream_ops.h"

namespace gr::oddm::dsp {

void row_channel::reset(int num_taps, std::vector<int> delays)
{
    d_span = num_taps - 1;
    d_delays = std::move(delays);
    d_index.assign(num_taps, -1);
    for (int k = 0; k < count(); k++)
        d_index[d_delays[k]] = k;
    d_rows.resize((d_m + 2 * margin_for(d_span)) * count());
}

void row_channel::extend(int first, int last)
{
    for (int row = first; row < last; row++)
        for (int k = 0; (row < 0 || row >= d_m) && k < count(); k++)
            d_rows.load_rotated(
                at(row, k), tap(wrap(row, d_m), k), slots_ahead(row, d_m));
}

void row_channel::load(const sample* taps, float factor)
{
    const std::size_t size = std::size_t(d_m) * d_n;
    // Taps lie along time. They are turned into rows a few at a time, within the cache.
    constexpr int tile = 16;
    const int stride = d_rows.stride();
    const auto ops = stream_ops::select();
    planar_rows rows(d_n, tile);
    for (int first = 0; first < d_m; first += tile)
        for (int k = 0; k < count(); k++) {
            const int height = std::min(tile, d_m - first);
            ops.to_rows(
                taps + d_delays[k] * size + first, d_m, d_n, height, factor, rows[0]);
            for (int i = 0; i < height; i++)
                set(first + i, k, [&](float* to) {
                    std::copy_n(rows[i], 2 * stride, to);
                });
        }
}

} // namespace gr::oddm::dsp
