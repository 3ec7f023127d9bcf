// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/blocks.h>

#include "channel/emulator.h"
#include "channel_tag.h"
#include "frame_block.h"
#include "waveform/pulse_filter.h"

#include <atomic>
#include <mutex>
#include <utility>

namespace gr::oddm {

namespace {

class dd_channel_impl final : public dd_channel
{
public:
    dd_channel_impl(const channel& channel,
                    double snr_db,
                    uint64_t seed,
                    bool redraw,
                    bool tag_channel)
        : gr::sync_block("dd_channel", ports<sample>(), ports<sample>()),
          d_emulator(channel, seed, redraw),
          d_tap_values(
              tag_channel ? std::size_t(channel.num_taps()) * channel.frame().size() : 0)
    {
        d_emulator.set_snr_db(snr_db);
        buffer_frames(*this, 0, dsp::waveform_len(channel.pulse(), channel.frame()));
    }

    bool check_topology(int, int) override { return keep_buffers(*this, 1); }

    //! The stream begins anew (see frame_block::start()), but the draws go on: to repeat
    //! them would count the same fades twice.
    bool start() override
    {
        d_starting = true;
        return true;
    }

    void set_snr_db(double snr_db) override
    {
        const std::lock_guard lock(d_settings);
        d_emulator.set_snr_db(snr_db);
    }

    void set_max_doppler(double bins) override
    {
        const std::lock_guard lock(d_settings);
        d_emulator.set_max_doppler(bins);
    }

    int work(int count,
             gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const sample*>(inputs[0]);
        auto* out = static_cast<sample*>(outputs[0]);
        for (int done = 0; done < count;) {
            if (std::exchange(d_starting, false) || d_emulator.remaining() == 0)
                begin_frame(nitems_written(0) + done);
            const int run = std::min(count - done, d_emulator.remaining());
            d_emulator.process(in + done, run, out + done);
            done += run;
        }
        return count;
    }

private:
    void begin_frame(uint64_t offset)
    {
        const std::lock_guard lock(d_settings);
        d_emulator.begin_frame(d_frames++);
        if (d_tap_values == 0)
            return;
        const auto taps = spare_taps();
        std::size_t count = 0;
        const double noise_var =
            d_emulator.describe(pmt::c32vector_writable_elements(taps, count));
        add_item_tag(0,
                     offset,
                     channel_tag::key(),
                     channel_tag::value(taps, noise_var),
                     alias_pmt());
    }

    //! A vector that no tag holds any more, if there is one: fresh memory is slow to
    //! touch.
    pmt::pmt_t spare_taps()
    {
        constexpr std::size_t most_kept = 16;
        for (const auto& taps : d_kept_taps)
            if (taps.use_count() == 1) {
                std::atomic_thread_fence(std::memory_order_acquire);
                return taps;
            }
        const auto taps = pmt::make_c32vector(d_tap_values, 0);
        if (d_kept_taps.size() < most_kept)
            d_kept_taps.push_back(taps);
        return taps;
    }

    std::vector<pmt::pmt_t> d_kept_taps;
    dsp::channel_emulator d_emulator;
    std::size_t d_tap_values;
    uint64_t d_frames = 0;
    bool d_starting = true;
    std::mutex d_settings;
};

} // namespace

dd_channel::sptr dd_channel::make(
    const channel& channel, double snr_db, uint64_t seed, bool redraw, bool tag_channel)
{
    return gnuradio::make_block_sptr<dd_channel_impl>(
        channel, snr_db, seed, redraw, tag_channel);
}

} // namespace gr::oddm
