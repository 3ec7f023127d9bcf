// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "capture.h"
#include "core/matrix_ops.h"
#include "front_end.h"
#include "hit.h"

#include <array>

namespace gr::oddm::radio {

//! From a hit of air format 2 to the carrier offset, the timing and the paths.
class chirp_aligner
{
public:
    static constexpr int num_lags = 40;
    //! In symbols from a hit: where align() starts to read.
    static constexpr int first_lag = -18;

    struct alignment {
        int64_t start; //!< The sample at which the burst begins on its strongest path
        std::vector<capture::tuning> tunings; //!< The likeliest first
        //! For each antenna, each path's energy over the noise's, from num_lags / 2
        //! symbols before the strongest.
        std::vector<std::array<float, num_lags>> paths;
    };

    explicit chirp_aligner(const pulse& pulse);

    //! The samples that align() reads.
    int input_len() const { return int(d_front_end.input_len()) + d_sps; }
    alignment align(const preamble_hit& hit, const antenna_samples& samples);

private:
    //! Writes the energies over the noise's as [lag][frequency].
    void ambiguity(const sample* symbols, float* energies);

    dsp::matrix_ops d_ops = dsp::matrix_ops::select();
    int d_sps;
    std::vector<sample> d_conjugated;
    front_end d_front_end;
    dsp::fft d_fft;
};

} // namespace gr::oddm::radio
