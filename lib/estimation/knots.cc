// SPDX-License-Identifier: GPL-3.0-or-later
#include "knots.h"

#include "core/simd.h"
#include "core/stream_ops.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/knots.cc"
#include <hwy/foreach_target.h>

#include "core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

void fill_rows(row_channel& channel, int m, const knot_rows& knots)
{
    const int count = channel.count(), size = 2 * knots.stride();
    const int* const delays = channel.delays().data();
    std::vector<int> knot_of(m);
    std::vector<float> shares(m);
    for (int row = 0; row < m; row++) {
        knot_of[row] = row * knots_per_slot / m;
        shares[row] = float(row * knots_per_slot - knot_of[row] * m) / m;
    }
    const auto fill = [&](int row, int k, float* to) HWY_ATTR {
        const float *before = knots.at(knot_of[row], delays[k]),
                    *after = knots.at(knot_of[row] + 1, delays[k]);
        const vec share = all(shares[row]);
        for (int i = 0, end = size; i < end; i += lanes) {
            const vec first = load(before + i);
            store(hn::MulAdd(share, load(after + i) - first, first), to + i);
        }
    };
    // In the order of the channel's memory, and then the taps that wrap around.
    for (int sent = 0; sent < m; sent++)
        for (int k = 0; k < count && sent + delays[k] < m; k++)
            fill(sent + delays[k], k, channel.tap(sent, k));
    for (int k = 0; k < count; k++)
        for (int row = 0; row < std::min(delays[k], m); row++)
            channel.set(row, k, [&](float* to) HWY_ATTR { fill(row, k, to); });
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

void knot_rows::load(const sample* knots, int tap_step, int knot_step, float gain)
{
    const auto ops = stream_ops::select();
    const int together = tap_step == 1 ? d_num_taps : 1;
    for (int knot = 0; knot <= knots_per_slot; knot++)
        for (int l = 0; l < d_num_taps; l += together)
            ops.to_rows(knots + l * tap_step + knot * knot_step,
                        knots_per_slot * knot_step,
                        d_n,
                        together,
                        gain,
                        d_rows[knot * d_num_taps + l]);
}

void knot_rows::interpolate(row_channel& channel, int m) const
{
    ODDM_SIMD_SELECT(fill_rows)(channel, m, *this);
}

void erase_taps(row_channel& channel, int m, int n, const std::vector<erasure>& erasures)
{
    for (const erasure& e : erasures)
        for (int k = 0; k < channel.count(); k++) {
            const int sent = e.row - channel.delays()[k];
            channel.erase(wrap(sent, m), k, wrap(e.slot + slots_ahead(sent, m), n));
        }
}

} // namespace gr::oddm::dsp
#endif
