// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer.h"

#include "core/checks.h"

namespace gr::oddm::dsp {

std::unique_ptr<equalizer>
make_equalizer(const frame& frame, int bits_per_frame, const detector_options& options)
{
    in_range("iterations", options.iterations, 1, max_iterations);
    const std::string& name = options.algorithm;
    if (name == "sic-mmse" || name == "hard-sic-mmse")
        return make_sic(frame.m(), frame.n(), options.early_stop, name != "sic-mmse");
    if (name == "auto")
        return make_propagation(frame.m(), frame.n(), options.early_stop);
    if (name == "mrc")
        return make_mrc(frame.m(), frame.n());
    if (name == "lmmse" || name == "lmmse-map")
        return make_lmmse(name == "lmmse" ? decision_rule::ml : decision_rule::map);
    if (name != "ml")
        refuse("unknown detector '",
               name,
               "'; use sic-mmse, hard-sic-mmse, mrc, lmmse, lmmse-map, ml or auto");
    if (bits_per_frame > max_ml_bits || frame.size() > max_ml_symbols)
        refuse("ml tries every frame, so it takes at most ",
               max_ml_bits,
               " bits in ",
               max_ml_symbols,
               " symbols, not ",
               bits_per_frame,
               " in ",
               frame.size(),
               "; use a smaller frame, or auto");
    return make_ml();
}

} // namespace gr::oddm::dsp
