// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "format/header.h"
#include "receiver/loop.h"

namespace gr::oddm::radio {

//! All that is told of a frame, by the receiver block and by its stages alike.
struct frame_report {
    struct channel_figures {
        double snr_db;
        double doppler; //!< The mean Doppler shift, in cycles a symbol
    };

    std::optional<int64_t> sample; //!< Where the burst begins in the stream
    std::optional<double> cfo_hz;  //!< The carrier frequency offset that was taken out
    double symbol_rate = 0;
    std::optional<radio::header> header;
    std::optional<channel_figures> channel;
    dsp::loop_report work;
};

} // namespace gr::oddm::radio
