// SPDX-License-Identifier: GPL-3.0-or-later
// The whole transmitter: packets to bursts.
#include "burst_output.h"
#include "packet_source.h"

namespace gr::oddm {

namespace {

class transmitter_impl final : public transmitter, public packet_source
{
public:
    transmitter_impl(const radio::layout& rows,
                     const scheme::sptr& scheme,
                     const pulse& pulse,
                     const std::string& code,
                     double backoff_db,
                     bool continuous)
        : gr::block("transmitter", ports<uint8_t>(0), ports<sample>()),
          packet_source(continuous),
          d_layout(rows),
          d_encoder(rows, scheme, code),
          d_packet_bytes(rows.frame_packet_bytes(*scheme, code)),
          d_scheme(radio::as_announced(*scheme)),
          d_output(rows, pulse, backoff_db),
          d_bits(d_encoder.frame_bits()),
          d_grid(rows.frame.size())
    {
        buffer_frames(*this, 0, d_output.burst_len());
    }

    bool check_topology(int, int) override { return keep_buffers(*this, 1); }

    transmit_counts counts() const override { return d_queue.counts(); }
    void set_queue_bytes(uint64_t bytes) override { d_queue.set_bound(bytes); }
    void set_backoff_db(double backoff_db) override
    {
        d_output.set_backoff_db(backoff_db);
    }

private:
    int frame_packet_bytes() const override { return d_packet_bytes; }

    void build(packet_queue& queue,
               std::vector<char>& items,
               std::vector<tag_t>& tags) override
    {
        d_encoder.encode(queue.take_frame(d_encoder.room()), d_bits.data());
        radio::map_frame(d_layout, *d_scheme, d_bits.data(), d_grid.data());
        items.resize(d_output.burst_len() * sizeof(sample));
        d_output.shape(d_grid.data(), reinterpret_cast<sample*>(items.data()));
        add_burst_tags(tags, d_output.burst_len());
    }

    radio::layout d_layout;
    radio::frame_encoder d_encoder;
    int d_packet_bytes;
    scheme::sptr d_scheme;
    burst_output d_output;
    radio::bytes d_bits;
    std::vector<sample> d_grid;
};

} // namespace

frame air_frame(const frame& frame) { return radio::layout(frame).frame; }

transmitter::sptr transmitter::make(const frame& frame,
                                    scheme::sptr scheme,
                                    const pulse& pulse,
                                    const std::string& code,
                                    double backoff_db,
                                    bool continuous)
{
    return gnuradio::make_block_sptr<transmitter_impl>(
        radio::layout(frame), scheme, pulse, code, backoff_db, continuous);
}

} // namespace gr::oddm
