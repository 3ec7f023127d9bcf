// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/radio.h>

#include "channel_tag.h"
#include "core/checks.h"
#include "core/denormals.h"
#include "frame_block.h"
#include "packet_output.h"
#include "receiver/frame_reader.h"
#include "report_message.h"

namespace gr::oddm {

namespace {

class frame_demapper_impl final : public frame_demapper, public frame_block
{
public:
    frame_demapper_impl(const radio::format1& rows,
                        const detector_options& options,
                        int refinements)
        : gr::block("frame_demapper", ports<sample>(), ports<>()),
          frame_block(rows.frame.size(), {}, short_frame::drop),
          d_frame(rows.frame),
          d_budget{ options.iterations *
                        (dsp::in_range(
                             "refinements", refinements, 0, dsp::max_refinements) +
                         1),
                    refinements },
          d_reader(rows, { rows, 1, {} }, options),
          d_symbols(d_frame.cp_len() + d_frame.size())
    {
        message_port_register_out(d_port);
    }

private:
    void process(std::vector<tag_t>& tags) override
    {
        const auto channel = channel_tag::take(tags, d_frame.size());
        const sample* prefix = prefix_tag::find(tags, d_frame.cp_len());
        radio::frame_report report;
        pmt::pmt_t time = pmt::PMT_NIL;
        for (const auto& tag : tags)
            if (pmt::eq(tag.key, burst_tag::key())) {
                report = report_from(tag.value);
                time = field(tag.value, "rx_time");
            }

        std::vector<float> llrs;
        try {
            [[maybe_unused]] const dsp::no_denormals guard;
            const int cp_len = d_frame.cp_len();
            if (prefix)
                std::copy_n(prefix, cp_len, d_symbols.begin());
            dsp::finite_energy("the grid", input<sample>(), d_frame.size());
            d_frame.modulate(input<sample>(), &d_symbols[cp_len]);
            if (d_reader.load({ { &d_symbols[cp_len], prefix ? cp_len : 0 } })) {
                d_reader.assume(d_reader.rank_bands()[0].band, false);
                d_reader.use_channel({ 1,
                                       input<sample>(),
                                       channel.taps,
                                       channel.num_taps,
                                       &channel.noise_var });
                d_reader.read_header(report, false);
            }
            if (report.header)
                llrs = d_reader.payload_llrs(report, d_budget);
        } catch (const std::invalid_argument& error) {
            d_complaints.log(*d_logger, error.what());
        }
        auto metadata = report_message(report);
        if (!pmt::is_null(time))
            set_field(metadata, "rx_time", time);
        message_port_pub(d_port,
                         pmt::cons(metadata, pmt::init_f32vector(llrs.size(), llrs)));
    }

    const pmt::pmt_t d_port = pmt::intern("llrs");
    frame d_frame;
    dsp::budget d_budget;
    radio::frame_reader d_reader;
    std::vector<sample> d_symbols;
    frame_complaints d_complaints;
};

} // namespace

frame_demapper::sptr
frame_demapper::make(const frame& frame, const detector_options& options, int refinements)
{
    return gnuradio::make_block_sptr<frame_demapper_impl>(
        radio::format1(frame), options, refinements);
}

} // namespace gr::oddm
