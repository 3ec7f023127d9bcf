// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/frame_reader.h"
#include "sounder.h"
#include "test_frames.h"

namespace gr::oddm::radio {

//! What is measured of one test frame.
struct measurement {
    test_label label;
    test_mode mode;
    int burst_symbols;
    int bits;
    int bit_errors; //!< Of the detector, which has no help from the decoder
    int decoded_bits;
    int decoded_errors;
    double evm; //!< NaN if the detector gives no equalized symbols
    //! Whether some of its samples are missing, and zeros stand in their place.
    bool has_gap;
    //! Of the receiver's first tap: the stream's sample at which a burst by that path
    //! begins, and the carrier frequency offset that was taken out, in cycles a symbol.
    int64_t tap_sample;
    double cfo;
    std::vector<sounding> antennas;
};

//! A user's detector.
struct own_detector {
    decltype(detector_options::own) detect;
    //! Hands it the prior LLRs for its next call. Null if it takes none.
    std::function<void(const std::vector<float>&)> give_priors;
};

struct meter_options {
    detector_options detector;
    int refinements;
    //! Makes a user's own detector, which then replaces `detector`. It may be null.
    std::function<own_detector(const frame&, const scheme::sptr&)> make_own;
};

/*!
 * Measures test frames of one mode. The detector gets only what a real receiver has: the
 * receiver's timing and CFO, and a channel estimate from pilots and soft decisions, which
 * is the same whichever detector is measured. The label is used only to count and to
 * sound.
 */
class frame_meter
{
public:
    frame_meter(const format1& rows,
                const pulse& pulse,
                const test_mode& mode,
                const meter_options& options);

    const test_frames& frames() const { return d_frames; }

    /*!
     * `decoded` is what the receiver made of this burst. If the label cannot be read, the
     * `expected` ones are tried. Returns nothing for what is not a test frame.
     */
    std::optional<measurement> measure(const capture& burst,
                                       const decoded_burst& decoded,
                                       const std::vector<test_label>& expected = {});

private:
    bool estimate(const hypothesis& h, const frame_report& report);
    void detect();
    void prepare_for_own();
    //! `priors` is null, or has a value for each bit of the payload.
    void detect_with_own(const float* priors);
    //! From d_llrs. With `turbo`, LDPC has its rounds with a detector that takes priors.
    bytes decode(bool turbo);
    std::optional<test_label> identify(const std::vector<test_label>& expected);
    sounding sound(std::size_t antenna, const std::vector<sample>& sent, double cfo);

    pulse d_pulse;
    test_frames d_frames;
    burst_layout d_layout;
    frame d_frame;
    int d_refinements;
    tuned_burst d_tuned;
    dsp::soft_frame d_soft;
    dsp::joint_estimator d_estimator;
    dsp::row_scheme d_header_rows;
    row_decoder d_decoder;
    dsp::receive_loop d_working_loop;
    dsp::receive_loop d_loop;
    decltype(meter_options::make_own) d_make_own;
    own_detector d_own;
    int d_own_rounds;
    sounder d_sounder;

    bytes d_bits;
    std::vector<float> d_llrs;
    std::vector<sample> d_equalized;
    // What a user's detector is given
    std::vector<sample> d_heard;
    std::vector<sample> d_taps;
    bytes d_filler;
};

} // namespace gr::oddm::radio
