// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/format1.h"
#include "air/segments.h"
#include "frame_report.h"

namespace gr::oddm::radio {

//! A grid with less energy than this is silence.
constexpr double least_grid_energy = 1e-50;

//! A payload's LLRs to its segments. Over a frame's attempts it keeps the best.
class payload_decoder final : public dsp::outer_decoder
{
public:
    void start(fec::code which, int length);
    //! Refuses a length that these LLRs cannot hold.
    bool decode(const std::vector<float>& llrs, bool last = true) override;
    parsed_payload take() { return std::move(d_best); }

private:
    fec::code d_code;
    int d_length = 0;
    std::optional<fec::codec> d_coder;
    parsed_payload d_best;
};

//! Reads the header of a received grid of air format 1, and works on its payload.
class frame_reader final : private dsp::channel_tracker
{
public:
    frame_reader(const format1& rows, const detector_options& options, int refinements);

    //! A channel that someone else has estimated, as detector::detect() takes it.
    struct given_channel {
        const sample* taps;
        int num_taps;
        double noise_var;
    };
    /*!
     * Starts a frame, whose arrays must last until the next. The report gets its header
     * unless that is damaged. Throws on a header whose CRC holds but that cannot be
     * followed.
     */
    void read_header(const sample* grid,
                     const sample* prefix,
                     frame_report& report,
                     const given_channel* channel = nullptr);

    //! The same from symbols in the order of time, which may be those of several
    //! antennas.
    void read_header(const std::vector<dsp::joint_estimator::input>& antennas,
                     frame_report& report);
    //! Reads the header again in the next Doppler band that fits the pilots, if there is
    //! one.
    bool try_next_band(frame_report& report);

    //! Runs the loop until the decoder is content. In a hurry it takes only the first
    //! steps.
    void
    read_payload(dsp::outer_decoder& decoder, frame_report& report, bool hurry = false);

    std::vector<sample> slot_taps() const;
    std::vector<sample> equalized_payload() const;

private:
    class header_decoder;

    //! The preamble's offset comes from a lag of one period: see aliases.h.
    double resolution() const { return double(preamble_period) / d_soft.m; }
    void estimate();
    void decode_header(frame_report& report);
    void refine(dsp::soft_frame& f) override;
    bool takes_extrinsic() const override { return d_is_joint; }
    void describe_channel(frame_report& report) const;
    dsp::row_range payload_rows() const
    {
        return { d_format.header_rows, d_format.frame.data_rows() };
    }

    format1 d_format;
    int d_refinements;
    dsp::soft_frame d_soft;
    dsp::pilot_estimator d_pilots;
    dsp::joint_estimator d_joint; //!< For several antennas
    dsp::row_scheme d_header_rows;
    std::optional<dsp::row_scheme> d_payload_rows;
    dsp::receive_loop d_header_loop;
    dsp::receive_loop d_loop;
    fec::codec d_header_coder;
    const sample* d_grid = nullptr;
    const sample* d_prefix = nullptr;
    bool d_channel_is_given = false;
    bool d_is_joint = false;
    std::vector<sample> d_own_grid;
    std::vector<dsp::erasure> d_erasures;
    std::vector<dsp::doppler_band> d_tried_bands;
};

} // namespace gr::oddm::radio
