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

void measure_gradient(tap_gradient& g,
                      const soft_frame& f,
                      int branch,
                      int data_rows,
                      int num_taps,
                      const float* weights)
{
    const row_channel& channel = f.branches[branch].channel;
    const int m = f.m, n = f.n, stride = f.stride, count = channel.count();
    const int* const delays = channel.delays().data();
    planar_rows earlier(n, num_taps), spare(n, 1), weighted(n, m);
    for (int row = -num_taps; row < 0; row++)
        earlier.load_rotated(row + num_taps, f.mean[wrap(row, m)], slots_ahead(row, m));
    const auto mean = [&](int row) {
        return row < 0 ? earlier[row + num_taps] : f.mean[row];
    };

    for (int row = 0; row < m; row++) {
        float* residual = g.residual[row];
        std::copy_n(f.branches[branch].received[row], 2 * stride, residual);
        for (int k = 0; k < count; k++) {
            const int sent = row - delays[k];
            if (sent < 0)
                spare.load_rotated(
                    0, channel.tap(wrap(sent, m), k), slots_ahead(sent, m));
            const float *tap = sent < 0 ? spare[0] : channel.tap(sent, k),
                        *x = mean(sent);
            for (int lane = 0; lane < n; lane += lanes)
                cstore(sub_product(cload(residual + lane, stride),
                                   cload(tap + lane, stride),
                                   cload(x + lane, stride)),
                       residual + lane,
                       stride);
        }
        for (int i = 0; i < 2 * stride; i += lanes)
            store(load(residual + i) * all(weights[row]), weighted[row] + i);
        g.residual_powers[row] = row_power(residual, n);
        g.mean_powers[row] = row < data_rows ? row_power(f.mean[row], n) : 0;
    }

    for (int half = 0; half < 2; half++)
        for (int lane = 0; lane < n; lane += lanes)
            for (int l = 0; l < num_taps; l++) {
                const int first = (half * m + 1) / 2, last = ((half + 1) * m + 1) / 2;
                const auto add_row = [&](cvec sum, int row, const float* x) HWY_ATTR {
                    return add_conj_product(sum,
                                            cload(weighted[row] + lane, stride),
                                            cload(x + lane, stride));
                };
                cvec even = czero(), odd = czero();
                int row = first;
                for (; row < std::min(l, last); row++)
                    if (wrap(row - l, m) < data_rows)
                        even = add_row(even, row, mean(row - l));
                for (const int end = std::min(last, data_rows + l); row < end; row += 2) {
                    even = add_row(even, row, f.mean[row - l]);
                    if (row + 1 < end)
                        odd = add_row(odd, row + 1, f.mean[row + 1 - l]);
                }
                cstore(add(even, odd), g.sums[half * num_taps + l] + lane, stride);
            }
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

void tap_gradient::measure(const soft_frame& f,
                           int branch,
                           int data_rows,
                           int num_taps,
                           const std::vector<float>& weights)
{
    residual.resize(f.m);
    sums.resize(2 * num_taps);
    residual_powers.resize(f.m);
    mean_powers.resize(f.m);
    ODDM_SIMD_SELECT(measure_gradient)
    (*this, f, branch, data_rows, num_taps, weights.data());
}

} // namespace gr::oddm::dsp
#endif
