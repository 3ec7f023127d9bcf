// SPDX-License-Identifier: GPL-3.0-or-later
// The whole receiver: ports and tags around a stream_receiver.
#include "burst_input.h"
#include "channel/picture.h"
#include "core/checks.h"

#include "measuring.h"
#include "packet_output.h"

#include <utility>

namespace gr::oddm {

namespace {

// The source and the search compete with busy decoders for each turn on a core, and with
// GNU Radio's usual 8192 samples a turn they would leave the decoders idle.
constexpr int buffered_samples = 1 << 16;

io_signature::sptr antenna_ports(int antennas)
{
    dsp::in_range("antennas", antennas, 1, dsp::max_antennas);
    return io_signature::make(antennas, antennas, sizeof(sample));
}

class receiver_impl final : public receiver
{
public:
    receiver_impl(const radio::format1& rows,
                  const pulse& pulse,
                  const receiver_options& options,
                  const radio::measuring* how = nullptr,
                  const measurement_sink& take = {})
        : gr::block("receiver", antenna_ports(options.antennas), ports<>()),
          d_frame(rows.frame),
          d_symbol_rate(options.symbol_rate),
          d_input(*this, pulse.sps(), options.antennas),
          d_receiver(
              rows,
              pulse,
              options,
              [this](radio::decoded_burst& burst) { deliver(burst); },
              how ? radio::make_stream_meter(rows, pulse, options, stamping(*how, take))
                  : nullptr)
    {
        ask_for_buffers();
        for (const auto& port : { packet_port(), d_frames_port, d_channel_port })
            message_port_register_out(port);
    }

    receive_counts counts() const override { return d_receiver.counts(); }

    bool start() override
    {
        set_relative_rate(1, 1);
        d_receiver.set_arrays(has_listener(d_frames_port) ||
                              has_listener(d_channel_port));
        d_input.restart();
        d_is_running = true;
        return true;
    }

    bool stop() override
    {
        ask_for_buffers();
        // The wait is bounded by the queue, and lock() must not lose frames.
        if (std::exchange(d_is_running, false) && !d_input.ended())
            d_receiver.finish(true);
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), d_input.required());
    }

    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        d_input.feed(d_receiver, inputs, available);
        if (!d_input.ended())
            return WORK_CALLED_PRODUCE;
        consume_each(1);
        return WORK_DONE;
    }

private:
    /*!
     * The scheduler gives a decimator's input room for two outputs, and has no other way
     * to ask for a larger buffer upstream. It also holds back input by this rate, so
     * start() takes it back, once the buffers are made.
     */
    void ask_for_buffers() { set_relative_rate(1, buffered_samples / 2); }

    bool has_listener(const pmt::pmt_t& port)
    {
        return !pmt::is_null(message_subscribers(port));
    }

    radio::measuring stamping(radio::measuring how, const measurement_sink& take)
    {
        how.take = [this, take](const radio::measured_burst& burst) {
            auto report = report_message(burst);
            d_input.stamp(report, d_symbol_rate, *d_logger);
            take(burst, report);
        };
        return how;
    }

    void deliver(radio::decoded_burst& result)
    {
        auto report = report_message(result);
        d_input.stamp(report, d_symbol_rate, *d_logger);
        d_complaints.log(*d_logger, result.problem);
        if (const auto& signal = result.report.signal;
            signal && !signal->antenna_offsets.empty() &&
            !std::exchange(d_told_of_offset, true))
            d_logger->warn(
                "the antennas' streams are {} samples apart. Those within {} symbols are "
                "aligned, and others are read one by one; start the channels together",
                *std::max_element(signal->antenna_offsets.begin(),
                                  signal->antenna_offsets.end()),
                radio::capture::most_skew);
        publish_packets(*this, report, result.packets);
        if (!result.taps.empty() && has_listener(d_channel_port)) {
            const int num_taps = d_frame.pilot_taps();
            std::vector<float> picture(num_taps * d_frame.n());
            dsp::draw_slot_taps(result.taps.data(),
                                num_taps,
                                int(result.taps.size()) / num_taps,
                                d_frame.n(),
                                picture.data());
            message_port_pub(
                d_channel_port,
                pmt::cons(report, pmt::init_f32vector(picture.size(), picture)));
        }
        if (has_listener(d_frames_port)) {
            add_field(
                report, "taps", pmt::init_c32vector(result.taps.size(), result.taps));
            // Qt's sinks cannot take an empty vector.
            result.equalized.resize(std::max<std::size_t>(result.equalized.size(), 1));
            message_port_pub(d_frames_port,
                             pmt::cons(report,
                                       pmt::init_c32vector(result.equalized.size(),
                                                           result.equalized)));
        }
    }

    const pmt::pmt_t d_frames_port = pmt::intern("frames");
    const pmt::pmt_t d_channel_port = pmt::intern("channel");
    frame d_frame;
    double d_symbol_rate;
    bool d_is_running = false;
    bool d_told_of_offset = false;
    burst_input d_input;
    frame_complaints d_complaints;
    radio::stream_receiver d_receiver;
};

} // namespace

receiver::sptr
receiver::make(const frame& frame, const pulse& pulse, const receiver_options& options)
{
    return gnuradio::make_block_sptr<receiver_impl>(
        radio::format1(frame), pulse, options);
}

receiver::sptr make_measuring_receiver(const frame& frame,
                                       const pulse& pulse,
                                       const receiver_options& options,
                                       const radio::measuring& how,
                                       const measurement_sink& take)
{
    return gnuradio::make_block_sptr<receiver_impl>(
        radio::format1(frame), pulse, options, &how, take);
}

} // namespace gr::oddm
