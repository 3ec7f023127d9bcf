// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/resampler.h>

#include "frame_block.h"
#include "time_tags.h"
#include "waveform/sinc_resampler.h"

#include <mutex>

namespace gr::oddm {

namespace {

constexpr int most_at_once = 1 << 13;

struct conversion {
    double input_rate;
    double output_rate;
    dsp::sinc_resampler filter;
};

/*
 * The stream is cut into spans at the edges of tagged bursts, and each is resampled as if
 * silence lay around it. So a burst's end does not wait in the filter for the next.
 */
class resampler_impl final : public resampler
{
public:
    resampler_impl(double input_rate, double output_rate, double bandwidth, bool limit)
        : gr::block("resampler", ports<sample>(), ports<sample>()),
          d_bandwidth(bandwidth),
          d_limit(limit)
    {
        set_rates(input_rate, output_rate);
        set_tag_propagation_policy(TPP_DONT);
        buffer_frames(*this, 0, 2 * most_at_once);
    }

    bool check_topology(int, int) override { return keep_buffers(*this, 1); }

    void set_rates(double input_rate, double output_rate) override
    {
        auto next = std::make_shared<const conversion>(conversion{
            input_rate, output_rate, { input_rate, output_rate, d_bandwidth } });
        const std::lock_guard lock(d_mutex);
        d_next = std::move(next);
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_now = d_next;
        begin_span();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_span.made() < d_span.ready() ||
                              (d_span.taken() > 0 && input_has_ended(*this))
                          ? 0
                          : 1;
    }

    int general_work(int space,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        int read = 0, written = 0;
        for (;;) {
            written += give(static_cast<sample*>(outputs[0]), written, space);
            if (d_span.made() < d_span.ready())
                break;
            if (d_span.is_closed())
                begin_span();
            if (read < available[0])
                read += take(static_cast<const sample*>(inputs[0]), read, available[0]);
            else if (d_span.taken() > 0 && input_has_ended(*this))
                d_span.close();
            else
                break;
        }
        consume(0, read);
        return written;
    }

private:
    const dsp::sinc_resampler& filter() const { return d_now->filter; }

    void begin_span()
    {
        d_span.begin(filter());
        d_length = INT64_MAX;
        d_tags.clear();
    }

    //! Takes inputs from `read` on, but none beyond the span. Returns how many.
    int take(const sample* in, int read, int available)
    {
        const uint64_t first = nitems_read(0) + read;
        const int offered = std::min(available - read, most_at_once);
        std::vector<tag_t> tags;
        get_tags_in_range(tags, 0, first, first + offered);
        for (tag_t& tag : tags) {
            const int64_t place = tag.offset += d_span.taken() - first;
            if (place >= d_length)
                continue;
            const bool is_length = has_key(tag, "packet_len") && is_count(tag.value);
            if (place > 0 && (is_length || has_key(tag, "tx_sob")))
                d_length = place;
            else if (is_length)
                d_length = std::clamp<uint64_t>(pmt::to_uint64(tag.value), 1, 1ull << 40);
            else if (has_key(tag, "tx_eob"))
                d_length = place + 1;
        }
        for (tag_t& tag : tags)
            if (int64_t(tag.offset) < d_length)
                d_tags.push_back(std::move(tag));
        const int count = int(std::min<int64_t>(offered, d_length - d_span.taken()));
        d_span.push(in + read, count);
        if (d_span.taken() == d_length)
            d_span.close();
        return count;
    }

    //! Writes outputs from `written` on, with their tags. Returns how many.
    int give(sample* out, int written, int space)
    {
        const int count =
            int(std::min<int64_t>(space - written, d_span.ready() - d_span.made()));
        const int64_t made = d_span.made();
        d_span.pull(out + written, count);
        if (d_limit)
            for (sample* x = out + written; x != out + written + count; x++)
                if (std::norm(*x) > 0.999999f)
                    *x *= 0.999999f / std::abs(*x);
        std::vector<tag_t> later;
        for (tag_t& tag : d_tags) {
            int64_t place =
                has_key(tag, "tx_eob") ? INT64_MAX : filter().outputs_before(tag.offset);
            if (d_span.is_closed())
                place = std::min(place, d_span.ready() - 1);
            if (place >= made + count)
                later.push_back(std::move(tag));
            else
                add_item_tag(0,
                             nitems_written(0) + written + (place - made),
                             tag.key,
                             value_at(tag, place),
                             tag.srcid);
        }
        d_tags = std::move(later);

        return count;
    }

    //! What a tag says once it lies on an output of this span.
    pmt::pmt_t value_at(const tag_t& tag, int64_t place) const
    {
        if (has_key(tag, "rx_rate"))
            return pmt::from_double(d_now->output_rate);
        if (has_key(tag, "packet_len") && is_count(tag.value))
            return pmt::from_long(filter().outputs_before(
                std::min<uint64_t>(pmt::to_uint64(tag.value), 1ull << 40)));
        const bool is_time = has_key(tag, "rx_time") || has_key(tag, "tx_time");
        if (const auto time = is_time ? device_time::from(tag.value) : std::nullopt) {
            const double moved = place * filter().ratio() - double(tag.offset);
            return time->plus(moved / d_now->input_rate).tuple();
        }
        return tag.value;
    }

    const double d_bandwidth;
    const bool d_limit;
    std::mutex d_mutex;
    std::shared_ptr<const conversion> d_next;
    std::shared_ptr<const conversion> d_now;
    // Places count from the span's first input or output.
    dsp::resampled_stream d_span;
    int64_t d_length = 0;

    std::vector<tag_t> d_tags;
};

} // namespace

resampler::sptr
resampler::make(double input_rate, double output_rate, double bandwidth, bool limit)
{
    return gnuradio::make_block_sptr<resampler_impl>(
        input_rate, output_rate, bandwidth, limit);
}

} // namespace gr::oddm
