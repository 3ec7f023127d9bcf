// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd.h"

#include "checks.h"

#include <hwy/targets.h>

#include <algorithm>
#include <cstdlib>

namespace gr::oddm::dsp {

namespace {

bool usable(int64_t target)
{
    // Asked once: CPUID is slow in a virtual machine.
    static const auto targets = hwy::SupportedTargets() & HWY_TARGETS;
    return targets & target;
}

} // namespace

std::vector<std::string> simd_paths()
{
    std::vector<std::string> paths;
    if (usable(HWY_AVX3))
        paths.emplace_back("avx512");
    if (usable(HWY_AVX2))
        paths.emplace_back("avx2");
    paths.emplace_back("portable");
    return paths;
}

std::string simd_path()
{
    const auto paths = simd_paths();
    const char* wanted = std::getenv("ODDM_SIMD");
    if (!wanted || !*wanted)
        return paths.front();
    if (wanted != std::string("baseline") &&
        std::find(paths.begin(), paths.end(), wanted) == paths.end()) {
        std::string known;
        for (const auto& path : paths)
            known += (known.empty() ? "" : ", ") + path;
        refuse("ODDM_SIMD=", wanted, " is not a path of this processor; use ", known);
    }
    return wanted;
}

std::string simd_instructions()
{
    const std::string path = simd_path();
    if (path == "avx512")
        return "AVX-512";
    if (path == "avx2")
        return "AVX2";
    if (path == "portable" && usable(HWY_SSE4))
        return "SSE4";
    if (HWY_STATIC_TARGET & (HWY_SCALAR | HWY_EMU128))
        return "scalar code";
    return HWY_ARCH_ARM ? "NEON" : hwy::TargetName(HWY_STATIC_TARGET);
}

} // namespace gr::oddm::dsp
