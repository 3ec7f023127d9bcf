// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/equalizer.h"
#include "estimation/pilot_estimator.h"
#include "radio/format/header.h"
#include "radio/format/layout.h"
#include "radio/format/segments.h"

#include <functional>

namespace gr::oddm::radio {

//! A grid with less energy than this is silence.
constexpr double least_grid_energy = 1e-50;

//! A payload's LLRs to its segments.
class payload_decoder
{
public:
    //! Refuses a length that these LLRs cannot hold.
    parsed_payload decode(code which, int length, const std::vector<float>& llrs);

private:
    std::optional<codec> d_coder;
};

//! Reads the header of a received grid, and gives the LLRs of its payload.
class frame_reader
{
public:
    frame_reader(const layout& rows, const detector_options& options, int refinements);

    //! A channel that someone else has estimated, as detector::detect() takes it.
    struct given_channel {
        const sample* taps;
        int num_taps;
        double noise_var;
    };
    /*!
     * Starts a frame, whose arrays must last until the next. Returns nothing if its
     * header is damaged. Throws on a sound header that cannot be followed.
     */
    std::optional<header> read_header(const sample* grid,
                                      const sample* prefix,
                                      const given_channel* channel = nullptr);

    /*!
     * Works on the payload in steps of rising cost, and offers the LLRs of each to
     * `suffices` until it returns true. In a hurry only the first steps are taken.
     */
    void read_payload(const std::function<bool(const std::vector<float>&)>& suffices,
                      bool hurry = false);

    int iterations() const { return d_iterations_run; }
    int refinements() const { return d_refinements_run; }
    bool has_estimate() const { return d_estimated; }
    const dsp::pilot_estimator& estimator() const { return d_pilots; }
    const dsp::soft_frame& frame() const { return d_soft; }
    std::vector<sample> equalized_payload() const;

private:
    void estimate();
    void detect(int iterations);

    layout d_layout;
    detector_options d_options;
    int d_refinements;
    dsp::soft_frame d_soft;
    dsp::pilot_estimator d_pilots;
    dsp::row_scheme d_header_rows;
    std::optional<dsp::row_scheme> d_payload_rows;
    std::unique_ptr<dsp::equalizer> d_header_equalizer;
    std::unique_ptr<dsp::equalizer> d_equalizer;
    codec d_header_coder;
    const sample* d_grid = nullptr;
    const sample* d_prefix = nullptr;
    bool d_estimated = false;
    int d_iterations_run = 0;
    int d_refinements_run = 0;
    bytes d_bits;
    std::vector<float> d_llrs;
};

} // namespace gr::oddm::radio
