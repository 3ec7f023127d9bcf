// SPDX-License-Identifier: GPL-3.0-or-later
#include "table.h"

#include "core/checks.h"

// Declares a factory where it is named, so that a detector needs no header.
#define FACTORY(function)                                                                \
    [](const detector_setup& setup) {                                                    \
        std::unique_ptr<equalizer> function(const detector_setup&);                      \
        return function(setup);                                                          \
    }

namespace gr::oddm::dsp {

const std::vector<detector_entry>& detectors()
{
    using e = detector_entry;
    // clang-format off
    static const std::vector<detector_entry> table{
        { "sic-mmse", FACTORY(make_sic_mmse), e::takes_priors, "the paper's soft SIC-MMSE" },
        { "auto", FACTORY(make_auto), e::takes_priors | e::stops_early, "expectation propagation: faster, with fewer errors" },
        { "hard-sic-mmse", FACTORY(make_hard_sic_mmse), 0, "SIC-MMSE with decisions as feedback" },
        { "mrc", FACTORY(make_mrc), 0, "iterative maximal-ratio combining" },
        { "mp", FACTORY(make_message_passing), 0, "message passing (Raviteja et al., 2018)" },
        { "lmmse", FACTORY(make_lmmse), 0, "exact linear MMSE, then block-wise ML" },
        { "lmmse-map", FACTORY(make_lmmse_map), 0, "exact linear MMSE, then block-wise MAP" },
        { "ml", FACTORY(make_ml), e::tiny_frames, "every possible frame" },
        { "genie", FACTORY(make_genie), e::needs_truth, "the matched-filter bound: no interference" },
    };
    // clang-format on
    return table;
}

const detector_entry& detector_named(const std::string& name, bool simulated)
{
    std::string known;
    for (const auto& entry : detectors()) {
        if (entry.has(detector_entry::needs_truth) && !simulated)
            continue;
        if (name == entry.name)
            return entry;
        known += (known.empty() ? "" : ", ") + std::string(entry.name);
    }
    refuse("unknown detector '", name, "'; use one of ", known);
}

} // namespace gr::oddm::dsp
