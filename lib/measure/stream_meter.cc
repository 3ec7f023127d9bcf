// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_meter.h"

namespace gr::oddm::radio {

namespace {

class stream_meter final : public burst_observer
{
public:
    stream_meter(const format1& rows,
                 const pulse& pulse,
                 const meter_options& options,
                 int threads,
                 const measuring& how)
        : d_how(how), d_second_reader(burst_meter(rows, pulse, options, how.table))
    {
        for (int i = 0; i < threads; i++)
            d_meters.emplace_back(rows, pulse, options, how.table);
    }

    sequel observe(int thread,
                   const capture& burst,
                   burst_receiver& decoder,
                   bool with_arrays,
                   decoded_burst& result) override
    {
        return in_turn(d_meters[thread].measure(burst, decoder, with_arrays, result));
    }

    sequel note_dropped(const frame_report& report) override
    {
        measured_burst burst;
        burst.report = report;
        burst.dropped = true;
        return in_turn(std::move(burst));
    }

    void finish(uint64_t samples) override
    {
        for (const measured_burst& burst : d_second_reader.finish())
            d_how.take(burst);
        d_how.finish(samples);
    }

private:
    sequel in_turn(measured_burst burst)
    {
        return [this, burst = std::move(burst)]() mutable {
            for (const measured_burst& done : d_second_reader.take(std::move(burst)))
                d_how.take(done);
        };
    }

    measuring d_how;
    std::deque<burst_meter> d_meters; //!< One for each thread
    second_reader d_second_reader;
};

} // namespace

std::shared_ptr<burst_observer> make_stream_meter(const format1& rows,
                                                  const pulse& pulse,
                                                  const receiver_options& options,
                                                  const measuring& how)
{
    const meter_options shared{ options.detector, options.refinements, how.make_own };
    return std::make_shared<stream_meter>(
        rows, pulse, shared, thread_count(options), how);
}

} // namespace gr::oddm::radio
