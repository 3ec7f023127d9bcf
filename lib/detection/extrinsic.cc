// SPDX-License-Identifier: GPL-3.0-or-later
#include "extrinsic.h"

#include "core/simd.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/extrinsic.cc"
#include <hwy/foreach_target.h>

#include "row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

void extrinsic_beliefs(beliefs& f, float limit)
{
    // A short row shows its variances only roughly, and the division magnifies that.
    const float most_ratio = std::clamp(0.9f - 1.8f / f.n, 0.3f, limit);
    row_dft dft(f.n);
    for (int row = 0; row < f.m; row++) {
        if (!f.content[row].scheme)
            continue;
        const float* observed = f.observed[row];
        float* mean = f.mean[row];
        f.variance[row] =
            f.content[row].demapper().posterior(observed, f.observed_var[row], mean);
        const float ratio = std::min(f.variance[row] / f.observed_var[row], most_ratio);
        f.variance[row] = std::min(f.variance[row] / (1 - ratio), 0.999f);
        const vec share = all(-ratio / (1 - ratio));
        for (int lane = 0; lane < f.n; lane += lanes) {
            const cvec posterior = cload(mean + lane, f.stride);
            cstore(add_scaled(posterior,
                              sub(cload(observed + lane, f.stride), posterior),
                              share),
                   mean + lane,
                   f.stride);
        }
        dft.to_time(mean, mean);
    }
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

void believe_extrinsic(beliefs& f, float limit)
{
    ODDM_SIMD_SELECT(extrinsic_beliefs)(f, limit);
}

} // namespace gr::oddm::dsp
#endif
