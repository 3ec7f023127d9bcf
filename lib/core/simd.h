// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

#include <string>
#include <vector>

/*
 * Kernels are compiled three times through Highway: for AVX-512, for AVX2, and for the
 * compiler's baseline, which is NEON on 64-bit ARM. Include this header before Highway's.
 * The scalable ARM and RISC-V targets are off, because kernels keep vectors in structs.
 */
#define HWY_DISABLED_TARGETS                                                             \
    ((HWY_AVX3 - 1) | HWY_SSE4 | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 |          \
     HWY_SVE2_128 | HWY_RVV)

//! The version of a kernel function for the active path.
#define ODDM_SIMD_SELECT(function)                                                       \
    ::gr::oddm::dsp::select_simd<decltype(&HWY_STATIC_DISPATCH(function))>(              \
        HWY_CHOOSE_AVX3(function),                                                       \
        HWY_CHOOSE_AVX2(function),                                                       \
        &HWY_STATIC_DISPATCH(function))

namespace gr::oddm::dsp {

//! The paths that this processor runs, fastest first.
ODDM_API std::vector<std::string> simd_paths();

//! The path that new objects use: the fastest, or the one that ODDM_SIMD names.
ODDM_API std::string simd_path();

template <typename Function>
Function select_simd(Function avx512, Function avx2, Function portable)
{
    const std::string path = simd_path();
    const Function chosen = path == "avx512" ? avx512 : path == "avx2" ? avx2 : nullptr;
    return chosen ? chosen : portable;
}

} // namespace gr::oddm::dsp
