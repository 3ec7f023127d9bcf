// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "conditioner.h"
#include "estimation/joint_estimator.h"
#include "fine_sync.h"

namespace gr::oddm::radio {

//! What was found in the samples before any symbol was read.
struct signal_figures {
    double level_db; //!< The mean power, against full scale
    bool inverted;
    double excised; //!< The width of narrowband interference, over the symbol rate
    double blanked; //!< The share of the samples that pulses covered
    //! In samples: how late each antenna's stream is. Empty if they are in step.
    std::vector<int> antenna_offsets = {};
};

//! A burst under one hypothesis, as symbols: in step, cleaned, filtered, and with the
//! taps over its paths.
class tuned_burst
{
public:
    using input = dsp::joint_estimator::input;

    explicit tuned_burst(const pulse& pulse)
        : d_pulse(pulse), d_conditioner(pulse), d_front_end(pulse)
    {
    }

    //! The layout must last until the next call.
    void tune(const capture& burst, const hypothesis& h, const burst_layout& layout);

    //! For each antenna. One that the hypothesis leaves out has no symbols.
    const std::vector<input>& inputs() const { return d_inputs; }
    //! The stream's sample of the first of those symbols.
    int64_t first_sample() const { return d_first_sample; }
    int burst_len() const { return dsp::waveform_len(d_pulse, d_layout->symbols()); }
    signal_figures figures() const;
    //! The log-prior of a Doppler band, and the furthest that its centre may lie.
    std::function<double(const dsp::doppler_band&)> band_prior();
    double band_reach() const;

    bool has_excess_band() const
    {
        return d_pulse.sps() == 2 && d_conditioner.excised() == 0;
    }
    //! These last until the next call of either.
    input excess_band(std::size_t antenna);
    //! The frame's symbols, had they been sampled so many samples later.
    const sample* at_phase(std::size_t antenna, int phase);

private:
    //! By how many samples an antenna has the burst later than the hypothesis says.
    int offset_of(const capture& burst, std::size_t antenna);
    input input_of(std::size_t antenna, std::vector<sample>& symbols) const;

    pulse d_pulse;
    conditioner d_conditioner;
    front_end d_front_end;
    const burst_layout* d_layout = nullptr;
    hypothesis d_hypothesis{};
    std::optional<fine_sync> d_sync;
    std::vector<int> d_offsets;
    antenna_samples d_symbols;
    std::vector<sample> d_other;
    std::vector<input> d_inputs;
    int d_first = 0; //!< Of d_symbols, the frame's first
    int64_t d_first_sample = 0;
};

} // namespace gr::oddm::radio
