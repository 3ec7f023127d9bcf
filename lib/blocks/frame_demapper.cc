// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/radio.h>

#include "channel_tag.h"
#include "frame_block.h"
#include "packet_output.h"
#include "radio/frame_reader.h"

namespace gr::oddm {

namespace {

class frame_demapper_impl final : public frame_demapper, public frame_block
{
public:
    frame_demapper_impl(const radio::layout& rows,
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
        auto report = pmt::make_dict();
        for (const auto& tag : tags)
            for (const char* name : { "sample", "cfo_hz" })
                if (pmt::eq(tag.key, burst_tag::key()) &&
                    !pmt::is_null(field(tag.value, name)))
                    set_field(report, name, field(tag.value, name));

        std::vector<float> llrs;
        try {
            const radio::frame_reader::given_channel given{ channel.taps,
                                                            channel.num_taps,
                                                            channel.noise_var };
            const auto found = d_reader.read_header(input<sample>(), prefix, &given);
            set_field(report,
                      "snr_db",
                      pmt::from_double(dsp::snr_in_db(1 / d_reader.frame().noise_var)));
            if (found) {
                d_reader.read_payload([&](const std::vector<float>& newest) {
                    llrs = newest;
                    return false;
                });
                report_header(report, *found);
                set_field(report, "iterations", pmt::from_long(d_reader.iterations()));
            }
        } catch (const std::invalid_argument& error) {
            d_complaints.log(*d_logger, error.what());
        }
        message_port_pub(d_port,
                         pmt::cons(report, pmt::init_f32vector(llrs.size(), llrs)));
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
        radio::layout(frame), options, refinements);
}

} // namespace gr::oddm
