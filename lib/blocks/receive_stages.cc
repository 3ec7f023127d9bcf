// SPDX-License-Identifier: GPL-3.0-or-later
// The stages of the receiver as blocks of their own.
#include "burst_input.h"
#include "channel_tag.h"
#include "dsp/checks.h"
#include "packet_output.h"
#include "radio/frame_reader.h"

#include <cmath>

namespace gr::oddm {

namespace {

pmt::pmt_t burst_key() { return pmt::intern("oddm_burst"); }

class synchronizer_impl final : public synchronizer
{
public:
    synchronizer_impl(const radio::layout& rows, const pulse& pulse, double symbol_rate)
        : gr::block("synchronizer", ports<sample>(), ports<sample>()),
          d_symbol_rate(dsp::check_symbol_rate(symbol_rate)),
          d_cp_len(rows.frame.cp_len()),
          d_input(*this, rows, pulse),
          d_demodulator(rows, pulse),
          d_grid(rows.frame.size()),
          d_sent(d_grid.size())
    {
        set_tag_propagation_policy(TPP_DONT);
        buffer_frames(*this, 0, rows.frame.size());
    }

    bool check_topology(int, int) override { return keep_buffers(*this, 1); }

    bool start() override
    {
        d_input.restart();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_busy ? 0 : d_input.required();
    }

    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (!d_busy)
            d_input.feed(inputs[0], available[0]);
        d_busy = d_sent < d_grid.size() || next_grid();
        if (!d_busy && d_input.ended()) {
            consume(0, 1);
            return WORK_DONE;
        }
        const std::size_t count = std::min<std::size_t>(space, d_grid.size() - d_sent);
        std::copy_n(d_grid.data() + d_sent, count, static_cast<sample*>(outputs[0]));
        d_sent += count;
        return int(count);
    }

private:
    bool next_grid()
    {
        while (const auto burst = d_input.next()) {
            const sample* prefix = d_demodulator.demodulate(*burst, d_grid.data());
            if (dsp::finite_energy("the grid", d_grid.data(), d_grid.size()) <
                radio::least_grid_energy)
                continue; // a preamble with only silence behind it
            auto report = pmt::make_dict();
            set_field(report, "sample", pmt::from_long(burst->start));
            set_field(report, "cfo_hz", pmt::from_double(burst->shift * d_symbol_rate));
            add_item_tag(0, nitems_written(0), burst_key(), report);
            add_item_tag(0,
                         nitems_written(0),
                         prefix_tag::key(),
                         pmt::init_c32vector(d_cp_len, prefix));
            d_sent = 0;
            return true;
        }
        return false;
    }

    double d_symbol_rate;
    int d_cp_len;
    burst_input d_input;
    radio::burst_demodulator d_demodulator;
    std::vector<sample> d_grid;
    std::size_t d_sent;
    bool d_busy = false;
};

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
                if (pmt::eq(tag.key, burst_key()) &&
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

class packet_decoder_impl final : public packet_decoder
{
public:
    packet_decoder_impl()
        : gr::block("packet_decoder", ports<>(), ports<>()), d_output(*this)
    {
        message_port_register_in(pmt::intern("llrs"));
        message_port_register_out(packet_output::port());
        set_msg_handler(pmt::intern("llrs"), [this](const pmt::pmt_t& message) {
            radio::parsed_payload payload;
            try {
                payload = decode(message);
            } catch (const std::invalid_argument& error) {
                d_complaints.log(*d_logger, error.what());
            }
            d_output.deliver(pmt::is_pair(message) ? pmt::car(message) : pmt::PMT_NIL,
                             payload);
        });
    }

    receive_counts counts() const override { return d_output.counts(); }

private:
    radio::parsed_payload decode(const pmt::pmt_t& message)
    {
        if (!pmt::is_pair(message) || !pmt::is_f32vector(pmt::cdr(message)))
            dsp::refuse("the message is not a PDU of floats");
        if (pmt::length(pmt::cdr(message)) == 0)
            return {}; // its header was damaged
        const auto llrs = pmt::f32vector_elements(pmt::cdr(message));
        const auto code = field(pmt::car(message), "code"),
                   length = field(pmt::car(message), "length");
        if (!pmt::is_symbol(code) || !pmt::is_integer(length))
            dsp::refuse("the PDU needs a code and a length in its metadata");
        if (std::any_of(
                llrs.begin(), llrs.end(), [](float llr) { return std::isnan(llr); }))
            dsp::refuse("its LLRs hold NaN");
        return d_payload.decode(radio::code_named(pmt::symbol_to_string(code)),
                                int(std::clamp(pmt::to_long(length), -1L, 1L << 30)),
                                llrs);
    }

    packet_output d_output;
    radio::payload_decoder d_payload;
    frame_complaints d_complaints;
};

} // namespace

synchronizer::sptr
synchronizer::make(const frame& frame, const pulse& pulse, double symbol_rate)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(
        radio::layout(frame), pulse, symbol_rate);
}

frame_demapper::sptr
frame_demapper::make(const frame& frame, const detector_options& options, int refinements)
{
    return gnuradio::make_block_sptr<frame_demapper_impl>(
        radio::layout(frame), options, refinements);
}

packet_decoder::sptr packet_decoder::make()
{
    return gnuradio::make_block_sptr<packet_decoder_impl>();
}

} // namespace gr::oddm
