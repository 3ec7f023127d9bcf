// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/blocks.h>

#include "core/checks.h"
#include "frame_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <array>
#include <atomic>
#include <deque>
#include <mutex>

namespace gr::oddm {

namespace {

/*
 * The scheduler ends a sink as soon as one finished input is empty. So the last item of
 * each input stays in its buffer until it is compared, and only those before it are
 * queued.
 */
class ber_counter_impl final : public ber_counter
{
public:
    ber_counter_impl(int bits_per_frame,
                     uint64_t min_frames,
                     uint64_t min_frame_errors,
                     uint64_t max_frames)
        : gr::block("ber_counter", ports<uint8_t, uint8_t>(), ports<float>(0)),
          d_frame_bits(dsp::in_range("bits_per_frame", bits_per_frame, 1, 1 << 30)),
          d_queue_limit(std::max<std::size_t>(1 << 23, 32 * std::size_t(bits_per_frame))),
          d_min_frames(min_frames),
          d_min_frame_errors(min_frame_errors),
          d_max_frames(max_frames)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    error_counts counts() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counts;
    }

    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        d_counts = {};
        d_finished = false;
    }

    //! Both streams begin anew: see frame_block::start().
    bool start() override
    {
        d_queues = {};
        d_errors = d_position = 0;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const std::array<int, 2> waiting{ items_waiting(0), items_waiting(1) };
        required = { 0, 0 };
        for (int port : { 0, 1 })
            if (waiting[port] > 1 && d_queues[port].size() < d_queue_limit) {
                required[port] = 2;
                return;
            }
        // Nothing to queue, so wait until both sides have a bit to compare.
        for (int port : { 0, 1 })
            required[port] = d_queues[port].empty();
    }

    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const std::array<const uint8_t*, 2> in{ static_cast<const uint8_t*>(inputs[0]),
                                                static_cast<const uint8_t*>(inputs[1]) };
        std::array<int, 2> read{};
        const auto has_bit = [&](int port) {
            return !d_queues[port].empty() || read[port] < available[port];
        };
        const auto take = [&](int port) {
            if (d_queues[port].empty())
                return in[port][read[port]++];
            const uint8_t bit = d_queues[port].front();
            d_queues[port].pop_front();
            return bit;
        };

        int written = 0;
        while (!d_finished && written < space && has_bit(0) && has_bit(1)) {
            d_errors += take(0) != take(1);
            if (++d_position < d_frame_bits)
                continue;
            const float ber = finish_frame();
            if (!outputs.empty())
                static_cast<float*>(outputs[0])[written++] = ber;
        }
        for (int port : { 0, 1 }) {
            if (available[port] - read[port] > 1 &&
                d_queues[port].size() < d_queue_limit) {
                d_queues[port].insert(d_queues[port].end(),
                                      in[port] + read[port],
                                      in[port] + available[port] - 1);
                read[port] = available[port] - 1;
            }
            consume(port, read[port]);
        }
        if (!outputs.empty())
            produce(0, written);
        return d_finished ? WORK_DONE : WORK_CALLED_PRODUCE;
    }

private:
    int items_waiting(int port) const
    {
        const auto reader = detail()->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->items_available();
    }

    //! Returns the BER so far.
    float finish_frame()
    {
        const std::lock_guard lock(d_mutex);
        d_counts.frames++;
        d_counts.frame_errors += d_errors > 0;
        d_counts.bit_errors += d_errors;
        d_counts.squared_errors += d_errors * d_errors;
        d_errors = d_position = 0;
        const bool enough = (d_min_frames || d_min_frame_errors) &&
                            d_counts.frames >= d_min_frames &&
                            d_counts.frame_errors >= d_min_frame_errors;
        d_finished = enough || d_counts.frames == d_max_frames;
        return float(double(d_counts.bit_errors) / d_counts.frames / d_frame_bits);
    }

    const int d_frame_bits;
    const std::size_t d_queue_limit; //!< Holds back a source that is not tied to the link
    const uint64_t d_min_frames;
    const uint64_t d_min_frame_errors;
    const uint64_t d_max_frames;
    std::array<std::deque<uint8_t>, 2> d_queues;
    int d_position = 0;
    uint64_t d_errors = 0;
    std::atomic<bool> d_finished = false;
    mutable std::mutex d_mutex;
    error_counts d_counts;
};

} // namespace

ber_counter::sptr ber_counter::make(int bits_per_frame,
                                    uint64_t min_frames,
                                    uint64_t min_frame_errors,
                                    uint64_t max_frames)
{
    return gnuradio::make_block_sptr<ber_counter_impl>(
        bits_per_frame, min_frames, min_frame_errors, max_frames);
}

} // namespace gr::oddm
