// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "acquire/conditioner.h"
#include "acquire/front_end.h"
#include "estimation/joint_estimator.h"

namespace gr::oddm::radio {

//! The samples of a burst in air format 1 to its symbols, from the cyclic prefix on.
class burst_demodulator
{
public:
    burst_demodulator(const frame& frame, const pulse& pulse)
        : d_frame(frame), d_front_end(pulse, frame.cp_len() + frame.size())
    {
    }

    std::size_t input_len() const { return d_front_end.input_len(); }

    //! The symbols last until the next call.
    std::vector<dsp::joint_estimator::input>
    demodulate(const conditioner& in, double cfo, bool cancel_tones)
    {
        std::vector<dsp::joint_estimator::input> antennas;
        const int cp_len = d_frame.cp_len();
        d_symbols.resize(in.antennas());
        for (std::size_t a = 0; a < in.antennas(); a++) {
            const sample* prefix = d_front_end.symbols(in.samples(a), cfo, cancel_tones);
            dsp::assign(d_symbols[a], prefix, cp_len + d_frame.size());
            sample* symbols = &d_symbols[a][cp_len];
            antennas.push_back(
                { symbols,
                  cp_len,
                  in.erase(a, symbols, cp_len, d_frame.m(), d_frame.n()) });
        }
        return antennas;
    }

private:
    frame d_frame;
    front_end d_front_end;
    antenna_samples d_symbols;
};

} // namespace gr::oddm::radio
