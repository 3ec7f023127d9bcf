// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_receiver.h"
#include "core/checks.h"

namespace gr::oddm::radio {

namespace {

// Each thread may have this many frames in the queue. A live one hurries at half of it.
constexpr int frames_per_thread = 8;
// The finder holds what it is given, so a long array goes in pieces that fit a cache.
constexpr std::size_t piece = 1 << 15;

} // namespace

int thread_count(const receiver_options& options)
{
    return dsp::in_range("threads", options.threads, 0, dsp::max_threads)
               ? options.threads
               : std::clamp(int(std::thread::hardware_concurrency()), 1, 8);
}

stream_receiver::stream_receiver(const format1& rows,
                                 const pulse& pulse,
                                 const receiver_options& options,
                                 std::function<void(decoded_burst&)> deliver,
                                 std::shared_ptr<burst_observer> observer)
    : d_live(options.live),
      d_antennas(options.antennas),
      d_finder(rows, pulse, options.antennas),
      d_duplicates(2 * capture::most_skew * pulse.sps()),
      d_deliver(std::move(deliver)),
      d_observer(std::move(observer))
{
    for (int i = 0; i < thread_count(options); i++)
        d_receivers.push_back(std::make_unique<burst_receiver>(rows, pulse, options));
}

stream_receiver::~stream_receiver() = default;

void stream_receiver::push(const sample* const* in, std::size_t count)
{
    for (std::size_t first = 0; first < count; first += piece) {
        const sample* part[dsp::max_antennas];
        for (int a = 0; a < d_antennas; a++)
            part[a] = in[a] + first;
        d_finder.push(part, std::min(piece, count - first));
        submit_bursts(!d_live);
    }
    d_samples += count;
}

void stream_receiver::flush(bool ended)
{
    if (d_samples > 0)
        d_finder.flush(ended);
    submit_bursts(!d_live);
}

void stream_receiver::drain()
{
    if (d_pool)
        d_pool->drain();
    d_pool.reset();
}

void stream_receiver::finish(bool interrupted)
{
    if (d_samples > 0)
        interrupted ? d_finder.flush(false) : d_finder.finish();
    submit_bursts(true);
    drain();
    if (!interrupted)
        d_collector.close();
    if (d_observer)
        d_observer->finish(d_samples);
    d_finder.restart();
    d_duplicates.clear();
    d_samples = 0;
}

void stream_receiver::submit_bursts(bool wait)
{
    while (auto burst = d_finder.next()) {
        if (d_works_in_caller) {
            outcome result = work(0, *burst, false);
            deliver(result);
            continue;
        }
        const std::size_t capacity = frames_per_thread * d_receivers.size();
        if (!d_pool)
            d_pool.emplace(
                int(d_receivers.size()),
                capacity,
                [this, capacity](int thread, const capture& job, std::size_t backlog) {
                    return work(thread, job, d_live && 2 * backlog >= capacity);
                },
                [this](outcome& result) { deliver(result); });
        if (d_pool->submit(*burst, wait))
            continue;
        outcome result;
        result.decoded.report = d_receivers[0]->describe(*burst, burst->hypotheses[0]);
        result.decoded.dropped = true;
        if (d_observer)
            result.sequel = d_observer->note_dropped(result.decoded.report);
        d_pool->pass(std::move(result));
    }
}

stream_receiver::outcome
stream_receiver::work(int thread, const capture& burst, bool hurry)
{
    outcome result;
    burst_receiver& decoder = *d_receivers[thread];
    if (d_observer)
        result.sequel =
            d_observer->observe(thread, burst, decoder, d_with_arrays, result.decoded);
    else
        result.decoded = decoder.receive(burst, hurry, d_with_arrays);
    return result;
}

void stream_receiver::deliver(outcome& result)
{
    decoded_burst& burst = result.decoded;
    if (d_duplicates.is_duplicate(burst))
        return;
    d_collector.count([&](receive_counts& counts) {
        counts.frames_hurried += burst.hurried;
        counts.frames_seen += burst.dropped;
        counts.frames_dropped += burst.dropped;
        if (burst.report.header && burst.report.channel) {
            counts.snr_db = radio::snr_in_db(burst.report.channel->best_snr());
            counts.cfo_hz = burst.report.total_cfo_hz();
        }
    });
    if (!burst.dropped)
        burst.packets = d_collector.take(burst.payload);
    d_deliver(burst);
    if (result.sequel)
        result.sequel();
}

} // namespace gr::oddm::radio
