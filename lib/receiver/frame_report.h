// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/header.h"
#include "air/segments.h"
#include "estimation/joint_estimator.h"
#include "estimation/pilot_estimator.h"
#include "receiver/loop.h"

#include <numeric>

namespace gr::oddm::radio {

//! What a channel estimate says of a frame. Doppler is in cycles a symbol.
struct channel_figures {
    explicit channel_figures(const dsp::pilot_estimator& estimator)
        : snrs{ estimator.snr() }, doppler(estimator.mean_doppler())
    {
    }
    explicit channel_figures(const dsp::joint_estimator& estimator)
        : snrs(estimator.snrs()), doppler(estimator.doppler().first)
    {
    }

    double best_snr() const { return *std::max_element(snrs.begin(), snrs.end()); }
    double combined_snr() const { return std::reduce(snrs.begin(), snrs.end()); }

    std::vector<double> snrs; //!< Of each antenna
    double doppler;           //!< The mean shift
};

//! What was found in the samples before any symbol was read.
struct signal_figures {
    double level_db; //!< The mean power, against full scale
    bool inverted;
    double excised; //!< The width of narrowband interference, over the symbol rate
    double blanked; //!< The share of the samples that pulses covered
};

//! All that is told of a frame, by the receiver block and by its stages alike.
struct frame_report {
    int air_format = 1;
    std::optional<int64_t> sample; //!< Where the burst begins in the stream
    std::optional<double> cfo_hz;  //!< The carrier frequency offset that was taken out
    double symbol_rate = 0;
    std::optional<signal_figures> signal;
    std::optional<int> mcs;
    std::optional<radio::header> header; //!< Its sequence is -1 if that is not known
    std::optional<channel_figures> channel;
    dsp::loop_report work;

    //! The CFO with the channel's mean Doppler shift, which no receiver can tell from it.
    double total_cfo_hz() const
    {
        return *cfo_hz + (channel ? channel->doppler * symbol_rate : 0);
    }
};

struct decoded_burst {
    frame_report report;
    parsed_payload payload;
    bool hurried = false;
    bool dropped = false;     //!< Under overload, so that only its place is known
    std::string problem;      //!< Why the frame cannot be read, if that is known
    std::vector<sample> taps; //!< As [tap][slot], for the frame's pilot_taps
    std::vector<sample> equalized;
    std::vector<bytes> packets; //!< Those that it completes
};

//! The equalized symbols of some rows.
inline std::vector<oddm::sample> observed_grid(const dsp::beliefs& f, dsp::row_range rows)
{
    std::vector<oddm::sample> symbols(rows.count() * f.n);
    for (int row = 0; row < rows.count(); row++)
        f.observed.store(rows.first + row, &symbols[row * f.n]);
    return symbols;
}

//! Roughly the SNR at which a payload of so many bits a symbol is safe in fading. A frame
//! that fails above it has some other trouble.
inline double sufficient_snr(double efficiency)
{
    return 4 * (std::exp2(efficiency) - 1);
}

inline double efficiency_of(const scheme& rows, const fec::code& code)
{
    return code.rate() * rows.bits_per_block() / rows.block_len();
}

} // namespace gr::oddm::radio
