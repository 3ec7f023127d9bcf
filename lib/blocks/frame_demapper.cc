// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/radio.h>

#include "channel_tag.h"
#include "frame_block.h"
#include "packet_output.h"
#include "receiver/frame_reader.h"
#include "report_message.h"

namespace gr::oddm {

namespace {

//! The decoder is another block, so the loop runs to its end.
struct llr_keeper final : dsp::outer_decoder {
    bool decode(const std::vector<float>& newest, bool) override
    {
        llrs = newest;
        return false;
    }

    std::vector<float> llrs;
};

class frame_demapper_impl final : public frame_demapper, public frame_block
{
public:
    frame_demapper_impl(const radio::format1& rows,
                        const detector_options& options,
                        int refinements)
        : gr::block("frame_demapper", ports<sample>(), ports<>()),
          frame_block(rows.frame.size(), {}, short_frame::drop),
          d_frame(rows.frame),
          d_reader(rows, options, refinements)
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

        llr_keeper kept;
        try {
            const radio::frame_reader::given_channel given{ channel.taps,
                                                            channel.num_taps,
                                                            channel.noise_var };
            d_reader.read_header(input<sample>(), prefix, report, &given);
            if (report.header)
                d_reader.read_payload(kept, report);
        } catch (const std::invalid_argument& error) {
            d_complaints.log(*d_logger, error.what());
        }
        auto metadata = report_message(report);
        if (!pmt::is_null(time))
            set_field(metadata, "rx_time", time);
        message_port_pub(
            d_port,
            pmt::cons(metadata, pmt::init_f32vector(kept.llrs.size(), kept.llrs)));
    }

    const pmt::pmt_t d_port = pmt::intern("llrs");
    frame d_frame;
    radio::frame_reader d_reader;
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
