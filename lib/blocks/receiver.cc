// SPDX-License-Identifier: GPL-3.0-or-later
// The whole receiver: the block's thread finds bursts, and a pool decodes them.
#include "burst_input.h"
#include "channel/picture.h"
#include "core/checks.h"
#include "core/ordered_pool.h"
#include "packet_output.h"
#include "radio/frame_reader.h"

namespace gr::oddm {

namespace {

// Each thread may have this many frames in the queue. A live one hurries at half of it.
constexpr int frames_per_thread = 8;

struct frame_result {
    pmt::pmt_t report = pmt::make_dict();
    radio::parsed_payload payload;
    bool hurried = false;
    std::string problem;
    std::vector<sample> taps;
    std::vector<sample> equalized;
};

//! What one thread needs to decode a frame.
class frame_decoder
{
public:
    frame_decoder(const radio::layout& rows,
                  const pulse& pulse,
                  const receiver_options& options)
        : d_symbol_rate(options.symbol_rate),
          d_demodulator(rows, pulse),
          d_reader(rows, options.detector, options.refinements),
          d_grid(rows.frame.size())
    {
    }

    frame_result decode(const radio::capture& burst, bool hurry, bool with_arrays)
    {
        frame_result result;
        result.hurried = hurry;
        try {
            read(burst, with_arrays, result);
        } catch (const std::exception& error) {
            result.problem = error.what();
        }
        set_field(result.report, "sample", pmt::from_long(burst.start));
        set_field(result.report, "hurried", pmt::from_bool(hurry));
        set_field(result.report, "good", pmt::from_bool(result.payload.intact));
        return result;
    }

private:
    void read(const radio::capture& burst, bool with_arrays, frame_result& result)
    {
        const sample* prefix = d_demodulator.demodulate(burst, d_grid.data());
        if (const auto found = d_reader.read_header(d_grid.data(), prefix)) {
            report_header(result.report, *found);
            d_reader.read_payload(
                [&](const std::vector<float>& llrs) {
                    auto payload = d_payload.decode(found->code, found->length, llrs);
                    if (payload.intact ||
                        payload.segments.size() > result.payload.segments.size())
                        result.payload = std::move(payload);
                    return result.payload.intact;
                },
                result.hurried);
            if (with_arrays)
                result.equalized = d_reader.equalized_payload();
        }
        if (!d_reader.has_estimate())
            return;
        const auto& estimator = d_reader.estimator();
        set_field(
            result.report, "snr_db", pmt::from_double(dsp::snr_in_db(estimator.snr())));
        set_field(
            result.report,
            "cfo_hz",
            pmt::from_double((burst.shift + estimator.mean_shift()) * d_symbol_rate));
        set_field(result.report, "iterations", pmt::from_long(d_reader.iterations()));
        set_field(result.report, "refinements", pmt::from_long(d_reader.refinements()));
        if (with_arrays)
            result.taps = estimator.slot_taps(d_reader.frame());
    }

    double d_symbol_rate;
    radio::burst_demodulator d_demodulator;
    radio::frame_reader d_reader;
    radio::payload_decoder d_payload;
    std::vector<sample> d_grid;
};

class receiver_impl final : public receiver
{
public:
    receiver_impl(const radio::layout& rows,
                  const pulse& pulse,
                  const receiver_options& options)
        : gr::block("receiver", ports<sample>(), ports<>()),
          d_frame(rows.frame),
          d_live(options.live),
          d_input(*this, rows, pulse),
          d_output(*this)
    {
        dsp::check_symbol_rate(options.symbol_rate);
        const int cores = std::clamp(int(std::thread::hardware_concurrency()), 1, 8);
        const int threads = dsp::in_range("threads", options.threads, 0, dsp::max_threads)
                                ? options.threads
                                : cores;
        for (int i = 0; i < threads; i++)
            d_decoders.push_back(std::make_unique<frame_decoder>(rows, pulse, options));
        for (const auto& port : { packet_output::port(), d_frames_port, d_channel_port })
            message_port_register_out(port);
    }

    receive_counts counts() const override { return d_output.counts(); }

    bool start() override
    {
        const std::size_t capacity = frames_per_thread * d_decoders.size();
        const bool watched = has_listener(d_frames_port) || has_listener(d_channel_port);
        d_input.restart();
        d_pool.emplace(
            int(d_decoders.size()),
            capacity,
            [=](int thread, const radio::capture& burst, std::size_t backlog) {
                return d_decoders[thread]->decode(
                    burst, d_live && 2 * backlog >= capacity, watched);
            },
            [this](frame_result& result) { deliver(result); });
        return true;
    }

    bool stop() override
    {
        if (!d_pool)
            return true;
        d_input.interrupt();
        while (auto burst = d_input.next())
            d_pool->submit(std::move(*burst), true);
        d_pool->drain(); // bounded by the queue, and lock() must not lose frames
        d_pool.reset();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_input.required();
    }

    int general_work(int,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        d_input.feed(inputs[0], available[0]);
        while (auto burst = d_input.next())
            if (!d_pool->submit(std::move(*burst), !d_live || d_input.ended()))
                d_output.count([](receive_counts& counts) {
                    counts.frames_seen++;
                    counts.frames_dropped++;
                });
        if (!d_input.ended())
            return WORK_CALLED_PRODUCE;
        d_pool->drain();
        consume(0, 1);
        return WORK_DONE;
    }

private:
    bool has_listener(const pmt::pmt_t& port)
    {
        return !pmt::is_null(message_subscribers(port));
    }

    void deliver(frame_result& result)
    {
        d_complaints.log(*d_logger, result.problem);
        d_output.count(
            [&](receive_counts& counts) { counts.frames_hurried += result.hurried; });
        d_output.deliver(result.report, result.payload);
        if (!result.taps.empty() && has_listener(d_channel_port)) {
            std::vector<float> picture(result.taps.size());
            dsp::draw_slot_taps(
                result.taps.data(), d_frame.pilot_taps(), d_frame.n(), picture.data());
            message_port_pub(
                d_channel_port,
                pmt::cons(result.report, pmt::init_f32vector(picture.size(), picture)));
        }
        if (has_listener(d_frames_port)) {
            set_field(result.report,
                      "taps",
                      pmt::init_c32vector(result.taps.size(), result.taps));
            // Qt's sinks cannot take an empty vector.
            result.equalized.resize(std::max<std::size_t>(result.equalized.size(), 1));
            message_port_pub(d_frames_port,
                             pmt::cons(result.report,
                                       pmt::init_c32vector(result.equalized.size(),
                                                           result.equalized)));
        }
    }

    const pmt::pmt_t d_frames_port = pmt::intern("frames");
    const pmt::pmt_t d_channel_port = pmt::intern("channel");
    frame d_frame;
    bool d_live;
    burst_input d_input;
    packet_output d_output;
    frame_complaints d_complaints;
    std::vector<std::unique_ptr<frame_decoder>> d_decoders;
    std::optional<radio::ordered_pool<radio::capture, frame_result>> d_pool;
};

} // namespace

receiver::sptr
receiver::make(const frame& frame, const pulse& pulse, const receiver_options& options)
{
    return gnuradio::make_block_sptr<receiver_impl>(radio::layout(frame), pulse, options);
}

} // namespace gr::oddm
