// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer.h"

#include "checks.h"
#include "sic.h"

namespace gr::oddm::dsp {

std::unique_ptr<equalizer> make_equalizer(int m, int n, const detector_options& options)
{
    in_range("iterations", options.iterations, 1, max_iterations);
    if (options.algorithm == "sic-mmse")
        return make_sic(m, n, options.early_stop);
    refuse("unknown detector '", options.algorithm, "'; use sic-mmse");
}

} // namespace gr::oddm::dsp
