// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/radio.h>

#include "acquire/burst_finder.h"
#include "burst_input.h"
#include "channel_tag.h"
#include "core/checks.h"
#include "pmt_fields.h"
#include "receiver/frame_reader.h"
#include "report_message.h"

#include <utility>

namespace gr::oddm {

namespace {

class synchronizer_impl final : public synchronizer
{
public:
    synchronizer_impl(const radio::format1& rows, const pulse& pulse, double symbol_rate)
        : gr::block("synchronizer", ports<sample>(), ports<sample>()),
          d_symbol_rate(dsp::check_symbol_rate(symbol_rate)),
          d_cp_len(rows.frame.cp_len()),
          d_input(*this, pulse.sps()),
          d_finder(rows, pulse),
          d_frame(rows.frame),
          d_layout(rows, 1, {}),
          d_tuned(pulse),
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
        d_finder.restart();
        d_sent = d_grid.size();
        d_busy = false;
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
            d_input.feed(d_finder, inputs, available);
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
        while (const auto burst = d_finder.next()) {
            if (burst->format != 1) {
                if (burst->is_signalled && !std::exchange(d_told_of_format, true))
                    d_logger->warn("bursts of air format 2 are passed over: the stages "
                                   "read format 1, and the receiver block reads both");
                continue;
            }
            const radio::hypothesis& likeliest = burst->hypotheses[0];
            d_tuned.tune(*burst, likeliest, d_layout);
            const sample* symbols = d_tuned.inputs()[0].symbols;
            const sample* prefix = symbols - d_cp_len;
            d_frame.demodulate(symbols, d_grid.data());
            if (dsp::finite_energy("the grid", d_grid.data(), d_grid.size()) <
                radio::least_grid_energy)
                continue; // a preamble with only silence behind it
            radio::frame_report found;
            found.sample = likeliest.start;
            found.cfo_hz = likeliest.cfo * d_symbol_rate;
            found.symbol_rate = d_symbol_rate;
            found.samples = d_tuned.burst_len();
            found.signal = d_tuned.figures();
            auto report = report_message(found);
            set_field(report, "symbol_rate", pmt::from_double(d_symbol_rate));
            d_input.stamp(report, d_symbol_rate, *d_logger);
            add_item_tag(0, nitems_written(0), burst_tag::key(), report);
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
    radio::burst_finder d_finder;
    frame d_frame;
    radio::burst_layout d_layout;
    radio::tuned_burst d_tuned;
    bool d_told_of_format = false;
    std::vector<sample> d_grid;
    std::size_t d_sent;
    bool d_busy = false;
};

} // namespace

synchronizer::sptr
synchronizer::make(const frame& frame, const pulse& pulse, double symbol_rate)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(
        radio::format1(frame), pulse, symbol_rate);
}

} // namespace gr::oddm
