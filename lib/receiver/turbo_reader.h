// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "acquire/conditioner.h"
#include "acquire/fine_sync.h"
#include "acquire/front_end.h"
#include "air/format2.h"
#include "air/segments.h"
#include "fec/codec.h"
#include "frame_report.h"
#include "receiver/turbo_decoder.h"

namespace gr::oddm::radio {

//! Reads the bursts of air format 2 that have one shape.
class turbo_reader final : private dsp::channel_tracker
{
public:
    turbo_reader(const format2& rows,
                 const pulse& pulse,
                 signalling shape,
                 const detector_options& options,
                 bool refined);

    bool suits(signalling shape) const
    {
        return shape.kind == d_shape.kind && shape.slots == d_shape.slots;
    }
    //! The samples that read() takes of each antenna.
    std::size_t input_len() const { return d_front_ends[0].input_len(); }

    /*!
     * Reads with the best of the tunings, and leaves those in question, that one first.
     * In a hurry it takes only the first steps. Throws on a header whose CRC holds but
     * that cannot be followed.
     */
    parsed_payload read(const conditioner& in,
                        std::vector<capture::tuning>& tunings,
                        bool cancel_tones,
                        bool hurry,
                        frame_report& report);

    //! Whether the pilots of the last read() showed an SNR that should have carried it.
    bool had_enough_snr() const { return d_had_enough_snr; }

    //! As [tap][slot], for the middle `num_taps` of the window.
    std::vector<sample> slot_taps(int num_taps) const;
    std::vector<sample> equalized_payload() const;

private:
    class plain_decoder;

    void tune_to(const conditioner& in, double cfo, bool cancel_tones);
    dsp::joint_estimator::input input_of(std::size_t antenna, std::vector<sample>& all);
    void refine(dsp::soft_frame& f) override;
    std::optional<header> read_header(bool hurry);
    void prepare_payload(const header& fields);
    parsed_payload read_payload(bool hurry, frame_report& report);
    void know(dsp::row_range rows, const scheme& scheme, const bytes& coded);

    format2 d_format;
    signalling d_shape;
    pulse d_pulse;
    bool d_refined;
    int d_pilot_rows;
    fine_sync d_sync;
    std::vector<front_end> d_front_ends;
    antenna_samples d_symbols;
    int d_window = 0;
    const conditioner* d_input = nullptr;
    int d_refinements = 0;
    int d_close_rounds = 0; //!< Those of them that came when decoding was close
    int d_skipped = 0;      //!< And those of these that were left out
    bool d_had_enough_snr = false;

    dsp::soft_frame d_soft;
    dsp::joint_estimator d_estimator;
    dsp::receive_loop d_loop;
    std::optional<dsp::receive_loop> d_header_loop;
    std::optional<dsp::row_scheme> d_header_rows;
    std::optional<dsp::turbo_decoder> d_header_decoder;
    std::optional<header> d_prepared; //!< For which the next three are made
    std::optional<dsp::row_scheme> d_payload_rows;
    std::optional<dsp::turbo_decoder> d_decoder;
    std::optional<fec::codec> d_other_code;
};

} // namespace gr::oddm::radio
