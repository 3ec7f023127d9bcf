// SPDX-License-Identifier: GPL-3.0-or-later
// Lags go in groups, and a group's entries lie by j and then by lag. Its products are
// those of the real parts and then those of the imaginary parts.
#include "lag_products.h"

#include "core/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/lag_products.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr int group = 8;
using doubles = hn::CappedTag<double, group>;
constexpr int width = int(hn::MaxLanes(doubles()));

//! Each tap's parts are `step` real ones and `step` imaginary ones, which end in zeros.
void multiply_lags(const double* parts, int step, int num_taps, int count, double* to)
{
    const doubles d;
    for (int lag = 0; lag < count; lag += group)
        for (int j = 0; j + lag < count; j++, to += 2 * group)
            for (int i = 0; i < group; i += width) {
                auto rr = hn::Zero(d), ii = rr, ir = rr, ri = rr;
                for (const double* y = parts + j; y < parts + 2 * step * num_taps;
                     y += 2 * step) {
                    const auto re = hn::LoadU(d, y + lag + i),
                               im = hn::LoadU(d, y + step + lag + i);
                    rr = hn::MulAdd(re, hn::Set(d, y[0]), rr);
                    ii = hn::MulAdd(im, hn::Set(d, y[step]), ii);
                    ir = hn::MulAdd(im, hn::Set(d, y[0]), ir);
                    ri = hn::MulAdd(re, hn::Set(d, y[step]), ri);
                }
                hn::Store(rr + ii, d, to + i);
                hn::Store(ir - ri, d, to + group + i);
            }
}

void weigh_lags(const double* products,
                const double* weights,
                int count,
                std::complex<double>* sums)
{
    const doubles d;
    for (int lag = 0; lag < count; lag += group) {
        const int terms = count - lag;
        double real[group], imag[group];
        for (int i = 0; i < group; i += width) {
            auto re = hn::Zero(d), im = re;
            for (int j = 0; j < terms; j++) {
                const auto weight = hn::Load(d, weights + j * group + i);
                re = hn::MulAdd(weight, hn::Load(d, products + 2 * j * group + i), re);
                im = hn::MulAdd(
                    weight, hn::Load(d, products + (2 * j + 1) * group + i), im);
            }
            hn::StoreU(re, d, real + i);
            hn::StoreU(im, d, imag + i);
        }
        for (int i = 0; i < std::min(group, terms); i++)
            sums[lag + i] = { real[i], imag[i] };
        products += 2 * group * terms;
        weights += group * terms;
    }
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

using HWY_NAMESPACE::group;

lag_products::lag_products(const sample* snapshots, int count, int num_taps)
    : d_count(count), d_weigh(ODDM_SIMD_SELECT(weigh_lags))
{
    const int step = count + group;
    std::vector<double> parts(2 * step * num_taps);
    for (int l = 0; l < num_taps; l++)
        for (int i = 0; i < count; i++) {
            parts[2 * l * step + i] = snapshots[l * count + i].real();
            parts[(2 * l + 1) * step + i] = snapshots[l * count + i].imag();
        }
    std::size_t size = 0;
    for (int lag = 0; lag < count; lag += group)
        size += 2 * group * (count - lag);
    d_products.resize(size);
    ODDM_SIMD_SELECT(multiply_lags)
    (parts.data(), step, num_taps, count, d_products.data());
}

aligned_vector<double> lag_products::weights(const double* columns, int count)
{
    aligned_vector<double> result;
    for (int lag = 0; lag < count; lag += group)
        for (int j = 0; j + lag < count; j++)
            for (int row = j + lag; row < j + lag + group; row++)
                result.push_back(row < count ? columns[std::size_t(j) * count + row] : 0);
    return result;
}

void lag_products::weighed(const aligned_vector<double>& weights,
                           std::complex<double>* sums) const
{
    d_weigh(d_products.data(), weights.data(), d_count, sums);
}

} // namespace gr::oddm::dsp
#endif
