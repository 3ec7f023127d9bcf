// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/format2.h"

#include <optional>

namespace gr::oddm::radio {

//! Samples as [antenna][time].
using antenna_samples = std::vector<std::vector<sample>>;

//! A burst, as it was cut out of the stream.
struct capture {
    //! A way to read the samples: a carrier offset in cycles a symbol, and by how many
    //! symbols the burst then begins later.
    struct tuning {
        double cfo;
        int delay;
        double log_likelihood = 0;
        //! Worth trying only on a burst that has failed though its SNR would do.
        bool is_last_resort = false;
    };

    int format = 1;
    int64_t start = 0;           //!< The stream's sample at which the burst begins
    std::vector<tuning> tunings; //!< The likeliest first
    bool inverted = false;
    bool has_tone = false;
    //! Of format 2. If the pilots spell none, only the preamble is here.
    std::optional<signalling> shape;

    //! The stream's sample from which `samples` run: in format 1 the cyclic prefix, and
    //! in format 2 format2::num_taps symbols before the burst.
    int64_t first = 0;
    int length = 0;
    antenna_samples samples;
    std::vector<sample> dc; //!< Of each antenna, from the stream so far
};

} // namespace gr::oddm::radio
