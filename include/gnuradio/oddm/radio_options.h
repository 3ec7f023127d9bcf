// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/detector.h>

#include <limits>
#include <optional>

// The settings and the counts of the packet radio.
namespace gr::oddm {

struct transmit_counts {
    uint64_t packets = 0; //!< Put into frames to their last byte
    uint64_t refused = 0; //!< Not PDUs of 1 to 65535 bytes, or with bad metadata
    uint64_t frames = 0;
    uint64_t dropped = 0; //!< PDUs that found the queue full
};

//! How much a sender's queue holds, unless set. A packet counts as its bytes plus 128.
constexpr uint64_t default_queue_bytes = 64'000'000;

struct receive_counts {
    uint64_t frames_seen = 0;
    uint64_t frames_good = 0;
    uint64_t frames_bad = 0;
    uint64_t frames_dropped = 0; //!< Not decoded, because a live receiver was overloaded
    uint64_t frames_hurried = 0; //!< Decoded with less effort, for the same reason
    uint64_t packets = 0;
    double snr_db = 0; //!< Of the last frame whose header was read, as is cfo_hz
    double cfo_hz = 0;
    //! Long packets that were given up, because not all of their fragments came.
    uint64_t packets_incomplete = 0;
};

struct receiver_options {
    detector_options detector{ "auto", 10, true };
    //! How often a frame that fails is tried again with a better channel estimate. A
    //! burst gets at most detector.iterations·(refinements + 1) iterations in all.
    int refinements = 2;
    //! Only scales the reported carrier offset.
    double symbol_rate = 3.84e6;
    //! 0 means one for each core, up to 8.
    int threads = 0;
    //! Under overload, cut effort and then drop frames, instead of holding up the source.
    bool live = false;
    //! From 1 to 4, with one input each.
    int antennas = 1;
};

//! As backoff_db: the least back-off that each burst's scheme and code rate bear.
constexpr double auto_backoff = -std::numeric_limits<double>::infinity();

struct transmitter_options {
    //! An index into mcs_ladder(). With it, the next two are not used.
    std::optional<int> mcs;
    scheme::sptr rows;
    //! "1/2", "2/3", "3/4", "none", or "ldpc-" and a rate.
    std::string code = "1/2";
    //! 1 or 2. With 0 it is 2 for an MCS or LDPC, and else 1.
    int air_format = 0;
    //! The RMS amplitude below full scale. Below 12, the crest factor is reduced to fit.
    double backoff_db = 12;
    bool continuous = false;
    //! Symbol periods of zeros before each burst, for amplifiers and switches that start
    //! late.
    int lead_in = 0;
};

} // namespace gr::oddm
