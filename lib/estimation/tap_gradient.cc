// SPDX-License-Identifier: GPL-3.0-or-later
#include "tap_gradient.h"

#include "core/simd.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/tap_gradient.cc"
#include <hwy/foreach_target.h>

#include "detection/row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

// Taps that share one pass over the residual.
constexpr int together = 4;

//! Row i of `sent` is the frame's row i - lead, where the frame continues cyclically.
void subtract_echoes(
    tap_gradient& g, const soft_frame& f, int branch, const knot_rows& taps, int lead)
{
    const int m = f.m, stride = f.stride, step = 2 * stride, count = taps.num_taps();
    for (int row = 0; row < m; row++) {
        const int knot = row * knots_per_slot / m;
        const vec share = all(float(row * knots_per_slot % m) / m);
        for (int lane = 0; lane < f.n; lane += lanes) {
            const float *before = taps.at(knot, 0) + lane,
                        *after = taps.at(knot + 1, 0) + lane,
                        *x = g.sent[lead + row] + lane;
            vec rr = zero(), ii = zero(), ri = zero(), ir = zero();
            for (int l = 0; l < count; l++, before += step, after += step, x -= step) {
                const cvec first = cload(before, stride), symbol = cload(x, stride);
                const cvec tap =
                    add_scaled(first, sub(cload(after, stride), first), share);
                rr = hn::MulAdd(tap.re, symbol.re, rr);
                ii = hn::MulAdd(tap.im, symbol.im, ii);
                ri = hn::MulAdd(tap.re, symbol.im, ri);
                ir = hn::MulAdd(tap.im, symbol.re, ir);
            }
            cstore(sub(cload(f.branches[branch].received[row] + lane, stride),
                       { rr - ii, ri + ir }),
                   g.residual[row] + lane,
                   stride);
        }
    }
}

void measure_gradient(tap_gradient& g,
                      const soft_frame& f,
                      int branch,
                      int data_rows,
                      const knot_rows& taps,
                      const std::vector<erasure>& erasures,
                      const float* weights)
{
    const int m = f.m, n = f.n, stride = f.stride, num_taps = taps.num_taps(),
              lead = num_taps + together;
    g.sent.resize(lead + m);
    for (int row = -lead; row < 0; row++)
        g.sent.load_rotated(lead + row, f.mean[wrap(row, m)], slots_ahead(row, m));
    std::copy_n(f.mean[0], 2 * stride * m, g.sent[lead]);
    subtract_echoes(g, f, branch, taps, lead);
    for (const erasure& e : erasures)
        g.residual.set(e.row, e.slot, 0);
    for (int row = 0; row < m; row++) {
        for (int i = 0; i < 2 * stride; i += lanes)
            store(load(g.residual[row] + i) * all(weights[row]), g.weighted[row] + i);
        g.residual_powers[row] = row_power(g.residual[row], n);
        g.mean_powers[row] = row < data_rows ? row_power(f.mean[row], n) : 0;
    }

    for (int row = -lead; row < m; row++)
        if (wrap(row, m) >= data_rows)
            std::fill_n(g.sent[lead + row], 2 * stride, 0.0f);
    for (int half = 0; half < 2; half++)
        for (int lane = 0; lane < n; lane += lanes)
            for (int l = 0; l < num_taps; l += together) {
                cvec sums[together];
                for (cvec& sum : sums)
                    sum = czero();
                for (int row = (half * m + 1) / 2; row < ((half + 1) * m + 1) / 2;
                     row++) {
                    const cvec r = cload(g.weighted[row] + lane, stride);
                    const float* x = g.sent[lead + row - l] + lane;
                    for (int i = 0; i < together; i++)
                        sums[i] = add_conj_product(
                            sums[i], r, cload(x - 2 * i * stride, stride));
                }
                for (int i = 0; i < together; i++)
                    if (l + i < num_taps)
                        cstore(sums[i], g.sums[half * num_taps + l + i] + lane, stride);
            }
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

void tap_gradient::measure(const soft_frame& f,
                           int branch,
                           int data_rows,
                           const knot_rows& taps,
                           const std::vector<erasure>& erasures,
                           const std::vector<float>& weights)
{
    residual.resize(f.m);
    weighted.resize(f.m);
    sums.resize(2 * taps.num_taps());
    residual_powers.resize(f.m);
    mean_powers.resize(f.m);
    ODDM_SIMD_SELECT(measure_gradient)
    (*this, f, branch, data_rows, taps, erasures, weights.data());
}

} // namespace gr::oddm::dsp
#endif
