// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/format1.h"
#include "capture.h"
#include "front_end.h"
#include "hit.h"

namespace gr::oddm::radio {

//! From a hit of air format 1 to the carrier offset, and to the sample phase and the
//! delay that put the paths within the pilots' taps.
class preamble_aligner
{
public:
    //! In symbols from a hit: where align() starts to read.
    static constexpr int first_lag = -22;

    preamble_aligner(const format1& rows, const pulse& pulse);

    //! The samples that align() reads.
    int input_len() const { return int(d_front_end.input_len()) + d_sps; }
    //! Fills in all but the samples.
    capture align(const preamble_hit& hit, const antenna_samples& samples, bool has_tone);

private:
    static constexpr int num_lags = 60;
    using profile = std::array<double, num_lags>;

    //! The power at each lag, with the preamble cut into parts that add without their
    //! phases.
    profile powers(const sample* symbols, int parts) const;
    //! The preamble is the same under an offset of 1/48 and a delay of one symbol, but
    //! for where its signs change. Returns the multiples of that offset, the best fit
    //! first.
    std::vector<int> rank_offsets(const sample* symbols, const profile& paths) const;
    int first_tap(const profile& paths, int centre) const;

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    int d_sps;
    int d_num_taps;
    int d_capture_len;
    std::vector<sample> d_preamble = preamble();
    front_end d_front_end;
};

} // namespace gr::oddm::radio
