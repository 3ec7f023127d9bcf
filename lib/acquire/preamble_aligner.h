// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/format1.h"
#include "capture.h"
#include "front_end.h"
#include "hit.h"

namespace gr::oddm::radio {

//! From a hit of air format 1 to its hypotheses of timing and CFO.
class preamble_aligner
{
public:
    //! In symbols from a hit: where align() starts to read.
    static constexpr int first_lag = -22;

    explicit preamble_aligner(const pulse& pulse) : d_sps(pulse.sps()), d_front_end(pulse)
    {
    }

    //! The samples that align() reads.
    int input_len() const
    {
        return d_front_end.input_len(preamble_len + num_lags) + d_sps;
    }
    std::vector<hypothesis> align(const preamble_hit& hit,
                                  const antenna_samples& samples);

private:
    static constexpr int num_lags = 60;
    using profile = std::array<double, num_lags>;

    //! The power at each lag, with the preamble cut into parts that add without their
    //! phases.
    profile powers(const sample* symbols, int parts) const;
    //! The preamble is the same under an offset of 1/48 and a delay of one symbol, but
    //! for where its signs change. Returns the multiples of that offset, each after the
    //! energy that its fit leaves, the best first.
    std::vector<std::pair<double, int>> rank_offsets(const sample* symbols,
                                                     const profile& paths) const;

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    int d_sps;

    std::vector<sample> d_preamble = preamble();
    front_end d_front_end;
};

} // namespace gr::oddm::radio
