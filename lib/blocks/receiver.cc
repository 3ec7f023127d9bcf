// SPDX-License-Identifier: GPL-3.0-or-later
// The whole receiver: the block's thread finds bursts, and a pool decodes them.
#include "burst_input.h"
#include "channel/picture.h"
#include "core/checks.h"
#include "core/ordered_pool.h"
#include "measuring.h"
#include "packet_output.h"
#include "radio/burst_decoder.h"
#include "report_message.h"

namespace gr::oddm {

namespace {

// Each thread may have this many frames in the queue. A live one hurries at half of it.
constexpr int frames_per_thread = 8;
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
    receiver_impl(const radio::layout& rows,
                  const pulse& pulse,
                  const receiver_options& options,
                  std::optional<measuring> how = {})
        : gr::block("receiver", antenna_ports(options.antennas), ports<>()),
          d_frame(rows.frame),
          d_live(options.live),
          d_symbol_rate(options.symbol_rate),
          d_input(*this, rows, pulse, options.antennas),
          d_output(*this),
          d_measuring(std::move(how))
    {
        const int cores = std::clamp(int(std::thread::hardware_concurrency()), 1, 8);
        const int threads = dsp::in_range("threads", options.threads, 0, dsp::max_threads)
                                ? options.threads
                                : cores;
        for (int i = 0; i < threads; i++)
            d_decoders.push_back(std::make_unique<radio::burst_decoder>(
                rows, pulse, options.detector, options.refinements, options.symbol_rate));
        if (d_measuring) {
            const radio::meter_options shared{ options.detector,
                                               options.refinements,
                                               d_measuring->make_own };
            for (int i = 0; i < threads; i++)
                d_meters.emplace_back(rows, pulse, shared, d_measuring->table);
            d_second_reader.emplace(
                radio::burst_meter(rows, pulse, shared, d_measuring->table));
        }
        ask_for_buffers();
        for (const auto& port : { packet_output::port(), d_frames_port, d_channel_port })
            message_port_register_out(port);
    }

    receive_counts counts() const override { return d_output.counts(); }

    bool start() override
    {
        set_relative_rate(1, 1);
        const std::size_t capacity = frames_per_thread * d_decoders.size();
        const bool watched = has_listener(d_frames_port) || has_listener(d_channel_port);
        d_input.restart();
        d_pool.emplace(
            int(d_decoders.size()),
            capacity,
            [=](int thread, const radio::capture& burst, std::size_t backlog) {
                outcome result;
                if (d_measuring)
                    result.measured = d_meters[thread].measure(
                        burst, *d_decoders[thread], watched, result.decoded);
                else
                    result.decoded = d_decoders[thread]->decode(
                        burst, d_live && 2 * backlog >= capacity, watched);
                return result;
            },
            [this](outcome& result) {
                deliver(result.decoded);
                if (d_measuring)
                    hand_over(d_second_reader->take(std::move(result.measured)));
            });
        return true;
    }

    bool stop() override
    {
        ask_for_buffers();
        if (!d_pool)
            return true;
        d_input.interrupt();
        submit_bursts(true);
        d_pool->drain(); // bounded by the queue, and lock() must not lose frames
        d_pool.reset();
        if (d_measuring) {
            hand_over(d_second_reader->finish());
            d_measuring->finish(nitems_read(0));
        }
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
        d_input.feed(inputs, available);
        submit_bursts(!d_live || d_input.ended());
        if (!d_input.ended())
            return WORK_CALLED_PRODUCE;
        d_pool->drain();
        d_output.close();
        consume_each(1);
        return WORK_DONE;
    }

private:
    struct outcome {
        radio::decoded_burst decoded;
        radio::measured_burst measured;
    };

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

    void submit_bursts(bool wait)
    {
        while (auto burst = d_input.next())
            if (!d_pool->submit(*burst, wait)) {
                outcome result;
                result.decoded.report = result.measured.report =
                    d_decoders[0]->describe(*burst);
                result.decoded.dropped = result.measured.dropped = true;
                d_pool->pass(std::move(result));
            }
    }

    void hand_over(const std::vector<radio::measured_burst>& bursts)
    {
        for (const radio::measured_burst& burst : bursts) {
            auto report = report_message(burst.report);
            d_input.stamp(report, d_symbol_rate, *d_logger);
            add_field(report, "dropped", pmt::from_bool(burst.dropped));
            add_field(report, "good", pmt::from_bool(burst.delivered));
            d_measuring->take(burst, report);
        }
    }

    void deliver(radio::decoded_burst& result)
    {
        auto report = report_message(result.report);
        d_input.stamp(report, d_symbol_rate, *d_logger);
        add_field(report, "hurried", pmt::from_bool(result.hurried));
        add_field(report, "dropped", pmt::from_bool(result.dropped));
        add_field(report, "good", pmt::from_bool(result.payload.intact));
        d_complaints.log(*d_logger, result.problem);
        d_output.count([&](receive_counts& counts) {
            counts.frames_hurried += result.hurried;
            counts.frames_seen += result.dropped;
            counts.frames_dropped += result.dropped;
        });
        if (!result.dropped)
            d_output.deliver(report, result.payload);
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
    bool d_live;
    double d_symbol_rate;
    burst_input d_input;
    packet_output d_output;
    frame_complaints d_complaints;
    std::vector<std::unique_ptr<radio::burst_decoder>> d_decoders;
    std::optional<measuring> d_measuring;
    std::deque<radio::burst_meter> d_meters; //!< One for each decoder
    std::optional<radio::second_reader> d_second_reader;
    std::optional<radio::ordered_pool<radio::capture, outcome>> d_pool;
};

} // namespace

receiver::sptr
receiver::make(const frame& frame, const pulse& pulse, const receiver_options& options)
{
    return gnuradio::make_block_sptr<receiver_impl>(radio::layout(frame), pulse, options);
}

receiver::sptr make_measuring_receiver(const frame& frame,
                                       const pulse& pulse,
                                       const receiver_options& options,
                                       const measuring& how)
{
    return gnuradio::make_block_sptr<receiver_impl>(
        radio::layout(frame), pulse, options, how);
}

} // namespace gr::oddm
