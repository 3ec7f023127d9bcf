// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "acquire/tuned_burst.h"
#include "air/header.h"
#include "air/segments.h"
#include "receiver/loop.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

//! No lower than -60, so that a frame of noise alone still reports a number.
inline double snr_in_db(double ratio) { return 10 * std::log10(std::max(ratio, 1e-6)); }

//! What a channel estimate says of a frame. Doppler is in cycles a symbol.
struct channel_figures {
    explicit channel_figures(const dsp::joint_estimator& estimator)
        : snrs(estimator.snrs()), doppler(estimator.doppler().first)
    {
    }

    double best_snr() const { return *std::max_element(snrs.begin(), snrs.end()); }
    double combined_snr() const { return std::reduce(snrs.begin(), snrs.end()); }

    std::vector<double> snrs; //!< Of each antenna
    double doppler;           //!< The mean shift
};

//! All that is told of a frame, by the receiver block and by its stages alike.
struct frame_report {
    int air_format = 1;
    std::optional<int64_t> sample; //!< Where the burst begins in the stream
    std::optional<int> samples;    //!< Its length, if that is known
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
    //! The hypothesis of which the report tells, with its band.
    std::optional<hypothesis> read_as;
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

} // namespace gr::oddm::radio
