// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "acquire/burst_finder.h"
#include "burst_receiver.h"
#include "core/ordered_pool.h"
#include "duplicate_filter.h"
#include "packet_collector.h"

#include <atomic>

namespace gr::oddm::radio {

//! Looks at each burst beside the receiver. None of its functions may throw.
class burst_observer
{
public:
    //! What is left to do for a burst. These run one at a time, in the stream's order.
    using sequel = std::function<void()>;

    virtual ~burst_observer() = default;
    //! In one of the receiver's threads. It must have `decoder` fill in `result`.
    virtual sequel observe(int thread,
                           const capture& burst,
                           burst_receiver& decoder,
                           bool with_arrays,
                           decoded_burst& result) = 0;
    virtual sequel note_dropped(const frame_report& report) = 0;
    //! At each end of the stream, with its length.
    virtual void finish(uint64_t samples) = 0;
};

//! The number of threads that these options stand for.
ODDM_API int thread_count(const receiver_options& options);

/*!
 * The receiver with no scheduler. The caller's thread finds bursts, a pool decodes them,
 * and `deliver` gets them in their order, from a thread of that pool. The results do not
 * depend on how the stream is cut, nor on the threads, unless it is live and overloaded.
 */
class ODDM_API stream_receiver
{
public:
    //! `deliver` must not throw.
    stream_receiver(const format1& rows,
                    const pulse& pulse,
                    const receiver_options& options,
                    std::function<void(decoded_burst&)> deliver,
                    std::shared_ptr<burst_observer> observer = {});
    ~stream_receiver();

    //! Whether bursts come with their taps and equalized symbols.
    void set_arrays(bool wanted) { d_with_arrays = wanted; }
    //! With one thread, the caller's own then decodes and delivers too.
    void work_in_caller() { d_works_in_caller = d_receivers.size() == 1 && !d_live; }

    //! Takes `count` samples of each antenna.
    void push(const sample* const* in, std::size_t count);
    //! For a stream that has stalled and may go on: see burst_finder::flush().
    void flush(bool ended);
    //! Returns once all that was found is delivered. No thread is left running.
    void drain();
    //! Ends the stream and drains. If it is `interrupted`, a burst that is cut short is
    //! left out, and long packets stay open. What follows is a new stream, from sample 0.
    void finish(bool interrupted = false);

    receive_counts counts() const { return d_collector.counts(); }

private:
    struct outcome {
        decoded_burst decoded;
        burst_observer::sequel sequel;
    };

    void submit_bursts(bool wait);
    outcome work(int thread, const capture& burst, bool hurry);
    void deliver(outcome& result);

    bool d_live;
    int d_antennas;
    std::atomic<bool> d_with_arrays = false;
    bool d_works_in_caller = false;
    uint64_t d_samples = 0;
    burst_finder d_finder;
    std::vector<std::unique_ptr<burst_receiver>> d_receivers;
    packet_collector d_collector;
    duplicate_filter d_duplicates;
    std::function<void(decoded_burst&)> d_deliver;
    std::shared_ptr<burst_observer> d_observer;
    std::optional<ordered_pool<capture, outcome>> d_pool;
};

} // namespace gr::oddm::radio
