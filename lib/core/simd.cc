// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd.h"

#include "checks.h"

#include <hwy/targets.h>

#include <algorithm>
#include <cstdlib>

namespace gr::oddm::dsp {

std::vector<std::string> simd_paths()
{
    // Asked once: CPUID is slow in a virtual machine.
    static const auto usable = hwy::SupportedTargets() & HWY_TARGETS;
    std::vector<std::string> paths;
    if (usable & HWY_AVX3)
        paths.emplace_back("avx512");
    if (usable & HWY_AVX2)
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
    if (std::find(paths.begin(), paths.end(), wanted) == paths.end()) {
        std::string known;
        for (const auto& path : paths)
            known += (known.empty() ? "" : ", ") + path;
        refuse("ODDM_SIMD=", wanted, " is not a path of this processor; use ", known);
    }
    return wanted;
}

} // namespace gr::oddm::dsp
