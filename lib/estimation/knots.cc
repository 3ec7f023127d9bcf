// SPDX-License-Identifier: GPL-3.0-or-later
#include "knots.h"

#include "core/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/knots.cc"
#include <hwy/foreach_target.h>

#include "core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

void fill_rows(row_channel& channel, int m, const knot_rows& knots)
{
    const int count = channel.count(), size = 2 * knots.stride();
    for (int row = 0; row < m; row++) {
        const int knot = row * knots_per_slot / m;
        const vec share = all(float(row * knots_per_slot % m) / m);
        for (int k = 0; k < count; k++) {
            const float *before = knots.at(knot, channel.delays()[k]),
                        *after = knots.at(knot + 1, channel.delays()[k]);
            channel.set(row, k, [&](float* to) HWY_ATTR {
                for (int i = 0; i < size; i += lanes)
                    store(hn::MulAdd(share,
                                     load(after + i) - load(before + i),
                                     load(before + i)),
                          to + i);
            });
        }
    }
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

void knot_rows::load(const sample* knots, int tap_step, int knot_step, float gain)
{
    for (int knot = 0; knot <= knots_per_slot; knot++)
        for (int l = 0; l < d_num_taps; l++)
            d_rows.load(knot * d_num_taps + l,
                        knots + l * tap_step + knot * knot_step,
                        knots_per_slot * knot_step,
                        gain);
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
