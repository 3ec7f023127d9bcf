// SPDX-License-Identifier: GPL-3.0-or-later
// The transmitter's three steps, a block each.
#include "air/burst_shaper.h"
#include "air/format1_builder.h"
#include "core/checks.h"
#include "frame_block.h"
#include "packet_source.h"

namespace gr::oddm {

namespace {

class packet_encoder_impl final : public packet_encoder, public packet_source
{
public:
    packet_encoder_impl(const radio::format1& rows,
                        const scheme::sptr& scheme,
                        const std::string& code)
        : gr::block("packet_encoder", ports<uint8_t>(0), ports<uint8_t>()),
          packet_source(false),
          d_encoder(rows, scheme, code)
    {
    }

    transmit_counts counts() const override { return d_queue.counts(); }
    void set_queue_bytes(uint64_t bytes) override { d_queue.set_bound(bytes); }

private:
    int frame_packet_bytes() const override
    {
        return radio::longest_packet(d_encoder.room());
    }

    void
    build(packet_queue& queue, std::vector<char>& items, std::vector<tag_t>&) override
    {
        items.resize(d_encoder.frame_bits());
        d_encoder.encode(queue.take_frame(d_encoder.room()),
                         d_sequence++,
                         reinterpret_cast<uint8_t*>(items.data()));
    }

    radio::frame_encoder d_encoder;
    uint16_t d_sequence = 0;
};

class frame_mapper_impl final : public frame_mapper, public frame_block
{
public:
    frame_mapper_impl(const radio::format1& rows, const scheme& scheme)
        : gr::block("frame_mapper", ports<uint8_t>(), ports<sample>()),
          frame_block(rows.header_bits() + rows.payload_bits(scheme),
                      { rows.frame.size() },
                      short_frame::drop),
          d_format(rows),
          d_scheme(radio::as_announced(scheme))
    {
    }

private:
    void process(std::vector<tag_t>&) override
    {
        radio::map_frame(d_format, *d_scheme, input<uint8_t>(), output<sample>());
    }

    radio::format1 d_format;
    scheme::sptr d_scheme;
};

class burst_modulator_impl final : public burst_modulator, public frame_block
{
public:
    burst_modulator_impl(const radio::format1& rows,
                         const pulse& pulse,
                         double backoff_db)
        : gr::block("burst_modulator", ports<sample>(), ports<sample>()),
          frame_block(rows.frame.size(), { rows.burst_len(pulse) }, short_frame::drop),
          d_frame(rows.frame),
          d_burst_len(rows.burst_len(pulse)),
          d_shaper(pulse, backoff_db)
    {
    }

    void set_backoff_db(double backoff_db) override
    {
        d_shaper.set_backoff_db(backoff_db);
    }

private:
    void process(std::vector<tag_t>&) override
    {
        radio::modulate_burst(d_frame, input<sample>(), d_symbols);
        d_shaper.shape(d_symbols, output<sample>());
    }

    void tag_output(std::vector<tag_t>& tags) override
    {
        add_burst_tags(tags, d_burst_len);
    }

    frame d_frame;
    int d_burst_len;
    radio::burst_shaper d_shaper;
    std::vector<sample> d_symbols;
};

} // namespace

packet_encoder::sptr
packet_encoder::make(const frame& frame, scheme::sptr scheme, const std::string& code)
{
    return gnuradio::make_block_sptr<packet_encoder_impl>(
        radio::format1(frame), scheme, code);
}

frame_mapper::sptr frame_mapper::make(const frame& frame, scheme::sptr scheme)
{
    return gnuradio::make_block_sptr<frame_mapper_impl>(radio::format1(frame),
                                                        *dsp::required(scheme));
}

burst_modulator::sptr
burst_modulator::make(const frame& frame, const pulse& pulse, double backoff_db)
{
    return gnuradio::make_block_sptr<burst_modulator_impl>(
        radio::format1(frame), pulse, backoff_db);
}

} // namespace gr::oddm
