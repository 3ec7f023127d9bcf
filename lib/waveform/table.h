// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace gr::oddm::dsp {

//! One line of the table, from which the command's help and all checks of a name follow.
struct waveform_entry {
    const char* name;
    const char* pulse; //!< The shape of its pulse, or "none"
    const char* about;
};

constexpr std::array waveforms{
    waveform_entry{ "oddm", "rrc", "delay-Doppler, with a root-raised-cosine pulse" },
    waveform_entry{ "otfs", "rectangular", "delay-Doppler, with a rectangular pulse" },
    waveform_entry{ "ofdm", "none", "CP-OFDM with a one-tap equalizer" },
};

} // namespace gr::oddm::dsp
