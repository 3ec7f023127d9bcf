// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

#include <string>
#include <vector>

/*
 * Kernels are compiled through Highway for AVX-512, AVX2, SSE4 and the compiler's
 * baseline, which is NEON on 64-bit ARM. The portable path is SSE4 on a processor that
 * has it, and otherwise the baseline. Include this header before Highway's.
 * The scalable ARM and RISC-V targets are off, because kernels keep vectors in structs.
 */
#define HWY_DISABLED_TARGETS                                                             \
    ((HWY_AVX3 - 1) | HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 |      \
     HWY_RVV)

//! The version of a kernel function for the active path.
#define ODDM_SIMD_SELECT(function)                                                       \
    ::gr::oddm::dsp::select_simd<decltype(&HWY_STATIC_DISPATCH(function))>(              \
        HWY_CHOOSE_AVX3(function),                                                       \
        HWY_CHOOSE_AVX2(function),                                                       \
        HWY_CHOOSE_SSE4(function),                                                       \
        &HWY_STATIC_DISPATCH(function))

namespace gr::oddm::dsp {

//! The paths that this processor runs, fastest first.
ODDM_API std::vector<std::string> simd_paths();

/*!
 * The path that new objects use: the fastest, or the one that ODDM_SIMD names. It may
 * also name "baseline", to run what a processor without SSE4 would.
 */
ODDM_API std::string simd_path();

//! The instruction set behind that path, such as "AVX2", "SSE4" or "NEON".
ODDM_API std::string simd_instructions();

template <typename Function>
Function select_simd(Function avx512, Function avx2, Function sse4, Function baseline)
{
    const std::string set = simd_instructions();
    const Function chosen = set == "AVX-512" ? avx512
                            : set == "AVX2"  ? avx2
                            : set == "SSE4"  ? sse4
                                             : nullptr;
    return chosen ? chosen : baseline;
}

} // namespace gr::oddm::dsp
