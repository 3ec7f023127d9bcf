// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/format2.h"
#include "estimation/doppler_filter.h"

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace gr::oddm::radio {

//! Samples as [antenna][time].
using antenna_samples = std::vector<std::vector<sample>>;

//! Gives samples [first, first + count) of a stream, with their spectrum put right.
using stream_reader =
    std::function<const antenna_samples&(int64_t first, int count, bool inverted)>;

//! One way to read a burst. Only its CRC can prove it.
struct hypothesis {
    int64_t start; //!< The stream's sample at which it begins, by its strongest path
    double cfo;    //!< In cycles a symbol, once an inverted spectrum is put right
    bool inverted;
    signalling field{ 0, 0 };  //!< Of format 2
    double log_likelihood = 0; //!< Less that of the burst's likeliest
    //! Around the CFO. It needs all pilots, so the burst receiver fills it in.
    std::optional<dsp::doppler_band> band = {};
    //! If the antennas have different bursts at this time: the one to read.
    std::optional<int> antenna = {};
};

//! A burst, as it was cut out of the stream.
struct capture {
    //! In symbols: by how much the streams of two antennas can be put in step.
    static constexpr int most_skew = 256;

    int format = 1;
    std::vector<hypothesis> hypotheses; //!< The likeliest first, and at least one
    //! If not, the pilots fit the first signalling field no better than chance.
    bool is_signalled = true;
    bool has_tone = false;

    int64_t first = 0; //!< The stream's sample from which `samples` run
    antenna_samples samples;
    std::vector<sample> dc; //!< Of each antenna, from the stream so far
};

} // namespace gr::oddm::radio
