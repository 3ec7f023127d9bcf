// SPDX-License-Identifier: GPL-3.0-or-later
// Plain loops, which the compiler vectorises once for each SIMD path.
#include "window_ops.h"

#include "core/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "acquire/window_ops.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::radio::HWY_NAMESPACE {
namespace {

void pair_energies(float* HWY_RESTRICT y, const sample* c, int count)
{
    const auto* x = reinterpret_cast<const float*>(c);
    for (int g = 0; g < count; g++, x += 4)
        y[g] = (x[0] * x[0] + x[1] * x[1]) + (x[2] * x[2] + x[3] * x[3]);
}

void add_lag_products(float* HWY_RESTRICT re,
                      float* HWY_RESTRICT im,
                      float* HWY_RESTRICT energy,
                      const sample* c,
                      int lag,
                      int count)
{
    const auto *x = reinterpret_cast<const float*>(c), *late = x + 2 * lag;
    for (int g = 0; g < count; g++, x += 8, late += 8) {
        float real = 0, imag = 0, power = 0;
        for (int i = 0; i < 8; i += 2) {
            real += late[i] * x[i] + late[i + 1] * x[i + 1];
            imag += late[i + 1] * x[i] - late[i] * x[i + 1];
            power += x[i] * x[i] + x[i + 1] * x[i + 1];
        }
        re[g] += real;
        im[g] += imag;
        energy[g] += power;
    }
}

void comb(float* HWY_RESTRICT y,
          const float* x,
          int count,
          const float* weights,
          int terms,
          int step)
{
    for (int i = 0; i < count; i++)
        y[i] = weights[0] * x[i];
    for (int k = 1; k < terms; k++)
        for (int i = 0; i < count; i++)
            y[i] += weights[k] * x[i + k * step];
}

void largest(float* HWY_RESTRICT y, const float* x, int count, int terms, int step)
{
    for (int i = 0; i < count; i++)
        y[i] = x[i];
    for (int k = 1; k < terms; k++)
        for (int i = 0; i < count; i++)
            y[i] = y[i] > x[i + k * step] ? y[i] : x[i + k * step];
}

void add_ratios(float* HWY_RESTRICT y,
                const float* a,
                const float* b,
                int count,
                float gain,
                float least)
{
    for (int i = 0; i < count; i++)
        y[i] += gain * a[i] / (least + b[i]);
}

} // namespace

window_ops make_window_ops()
{
    return { pair_energies, add_lag_products, comb, largest, add_ratios };
}

} // namespace gr::oddm::radio::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::radio {

window_ops window_ops::select() { return ODDM_SIMD_SELECT(make_window_ops)(); }

} // namespace gr::oddm::radio
#endif
