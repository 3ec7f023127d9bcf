// SPDX-License-Identifier: GPL-3.0-or-later
// The whole transmitter: packets to bursts, in either air format.
#include "air/sender.h"
#include "frame_block.h"
#include "packet_source.h"

namespace gr::oddm {

namespace {

class transmitter_impl final : public transmitter, public packet_source
{
public:
    transmitter_impl(const radio::format1& rows,
                     const pulse& pulse,
                     const transmitter_options& options)
        : gr::block("transmitter", ports<uint8_t>(0), ports<sample>()),
          packet_source(options.continuous),
          d_sender(rows, pulse, options)
    {
        buffer_frames(*this, 0, rows.burst_len(pulse));
        d_queue.heed_mcs([this](int mcs) { d_sender.checked(mcs); });
    }

    bool check_topology(int, int) override { return keep_buffers(*this, 1); }

    transmit_counts counts() const override { return d_queue.counts(); }
    uint64_t burst_samples() const override { return d_burst_samples; }
    void set_queue_bytes(uint64_t bytes) override { d_queue.set_bound(bytes); }
    void set_backoff_db(double db) override { d_sender.set_backoff_db(db); }
    void set_mcs(int mcs) override { d_sender.set_mcs(mcs); }
    int burst_len() const override { return d_sender.burst_len(d_sender.usual_mode()); }

    int frame_packet_bytes() const override
    {
        return d_sender.packet_bytes(d_sender.usual_mode());
    }

private:
    void build(packet_queue& queue,
               std::vector<char>& items,
               std::vector<tag_t>& tags) override
    {
        const int usual = d_sender.usual_mode(), mode = queue.front().mcs.value_or(usual);
        const std::vector<sample>& burst = d_sender.build(
            mode, queue.take_frame(d_sender.room(mode), [&](const queued_packet& packet) {
                return packet.mcs.value_or(usual) == mode;
            }));
        const auto* first = reinterpret_cast<const char*>(burst.data());
        items.assign(first, first + burst.size() * sizeof(sample));
        add_burst_tags(tags, int(burst.size()));
        d_burst_samples += burst.size();
    }

    radio::sender d_sender;
    std::atomic<uint64_t> d_burst_samples = 0;
};

} // namespace

frame air_frame(const frame& frame) { return radio::format1(frame).frame; }

std::vector<mcs_entry> mcs_ladder()
{
    std::vector<mcs_entry> ladder;
    for (int mcs = 0; mcs < radio::burst_mode::mcs_count(); mcs++) {
        const auto mode = radio::burst_mode::of_mcs(mcs);
        ladder.push_back({ radio::make_scheme(mode.scheme), mode.code.name() });
    }
    return ladder;
}

transmitter::sptr transmitter::make(const frame& frame,
                                    const pulse& pulse,
                                    const transmitter_options& options)
{
    return gnuradio::make_block_sptr<transmitter_impl>(
        radio::format1(frame), pulse, options);
}

transmitter::sptr transmitter::make(const frame& frame,
                                    scheme::sptr scheme,
                                    const pulse& pulse,
                                    const std::string& code,
                                    double backoff_db,
                                    bool continuous)
{
    return make(frame, pulse, { {}, std::move(scheme), code, 0, backoff_db, continuous });
}

} // namespace gr::oddm
