// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_clock.h"

#include <gnuradio/block_detail.h>

#include <algorithm>
#include <utility>

namespace gr::oddm {

namespace {

constexpr std::size_t most_anchors = 1 << 14;
// A burst may seem to start this many samples before the gap that it follows: its start
// is an estimate, and its first samples may be among those lost.
constexpr int start_margin = 128;

} // namespace

void stream_clock::read(gr::block& block, uint64_t first, uint64_t end)
{
    static const auto time_key = pmt::intern("rx_time"),
                      rate_key = pmt::intern("rx_rate");
    std::vector<tag_t> tags;
    block.detail()->get_tags_in_range(tags, 0, first, end, block.unique_id());
    const std::lock_guard lock(d_mutex);
    for (const tag_t& tag : tags) {
        if (pmt::eq(tag.key, time_key))
            d_anchors.push_back({ int64_t(tag.offset), device_time::from(tag.value) });
        else if (pmt::eq(tag.key, rate_key) && is_real_number(tag.value))
            d_tagged_rate = pmt::to_double(tag.value);
        if (d_anchors.size() > most_anchors)
            d_anchors.pop_front();
    }
}

void stream_clock::clear()
{
    const std::lock_guard lock(d_mutex);
    d_anchors.clear();
    d_tagged_rate = 0;
}

void stream_clock::stamp(pmt::pmt_t& report, double sample_rate, gr::logger& logger)
{
    const auto start = field(report, "sample");
    if (!pmt::is_integer(start) && !pmt::is_uint64(start))
        return;
    const int64_t sample =
        pmt::is_integer(start) ? pmt::to_long(start) : int64_t(pmt::to_uint64(start));
    const std::lock_guard lock(d_mutex);
    const auto last = std::find_if(d_anchors.rbegin(), d_anchors.rend(), [&](auto& a) {
        return a.sample <= sample + start_margin;
    });
    if (last == d_anchors.rend() || !last->time)
        return;
    if (d_tagged_rate > 0 && std::abs(d_tagged_rate / sample_rate - 1) > 1e-6 &&
        !std::exchange(d_told_of_rate, true))
        logger.warn("the stream is tagged rx_rate={:.9g}, but rx_time is counted at "
                    "symbol_rate times sps, {:.9g}; correct symbol_rate, or put an "
                    "oddm.resampler before this block",
                    d_tagged_rate,
                    sample_rate);
    set_field(report,
              "rx_time",
              last->time->plus((sample - last->sample) / sample_rate).tuple());
}

} // namespace gr::oddm
