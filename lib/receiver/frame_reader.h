// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_report.h"
#include "row_decoder.h"

namespace gr::oddm::radio {

//! A grid with less energy than this is silence.
constexpr double least_grid_energy = 1e-50;

//! A frame with a layout's pilots, and nothing else known.
dsp::soft_frame frame_with_pilots(const burst_layout& layout);

//! From the symbols of a frame to its payload, for one layout of either air format.
class frame_reader final : private dsp::channel_tracker
{
public:
    frame_reader(const format1& rows,
                 burst_layout layout,
                 const detector_options& options);

    const burst_layout& layout() const { return d_layout; }

    //! Takes a frame's symbols, which must last until the next. Returns false if they are
    //! silence. With `tuned`, a frame that is close gets its excess band too.
    bool load(const std::vector<tuned_burst::input>& inputs,
              tuned_burst* tuned = nullptr);
    std::vector<dsp::ranked_band> rank_bands();
    //! Starts from the known symbols in this Doppler band, as often as wanted.
    void assume(const dsp::doppler_band& band, bool will_refine);
    //! After assume(): detects with someone else's channel until the first refinement.
    void use_channel(const reception& given);

    //! Fills in the report's header unless that is damaged. Throws on a header whose CRC
    //! holds but that cannot be followed.
    void read_header(frame_report& report, bool will_refine);
    //! After a header. It takes its work from `left`. With `has_rival`, a frame that
    //! looks hopeless ends even if the detector does not stop early.
    parsed_payload read_payload(frame_report& report, dsp::budget& left, bool has_rival);
    //! The same for a decoder that is elsewhere: the LLRs after all that work.
    std::vector<float> payload_llrs(frame_report& report, const dsp::budget& left);
    //! Once the payload is decoded, makes the report's channel figures exact.
    void measure(frame_report& report);

    //! Roughly the SNR at which the payload is safe in fading.
    double sufficient_snr() const { return d_sufficient_snr; }
    //! As [tap][slot], for `num_taps` of the window.
    std::vector<sample> slot_taps(int num_taps) const;
    std::vector<sample> equalized_payload() const
    {
        return observed_grid(d_soft, d_layout.payload_rows);
    }

private:
    void refine(dsp::soft_frame& f) override;
    void prepare_payload(header fields);

    format1 d_rows;
    burst_layout d_layout;
    dsp::soft_frame d_soft;
    dsp::joint_estimator d_estimator;
    dsp::receive_loop d_loop;
    std::optional<dsp::receive_loop> d_header_loop;
    std::optional<row_decoder> d_header;
    std::optional<row_decoder> d_payload;
    header d_fields{}; //!< For which d_payload is made
    double d_sufficient_snr = 1;

    std::vector<tuned_burst::input> d_inputs;
    tuned_burst* d_tuned = nullptr;
    bool d_channel_is_given = false;
    int d_close_rounds = 0; //!< The rounds that have failed since decoding was close
    int d_skipped = 0;      //!< And those of them that kept their channel estimate
};

} // namespace gr::oddm::radio
