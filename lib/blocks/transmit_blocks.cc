// SPDX-License-Identifier: GPL-3.0-or-later
// The sending half of the packet radio.
#include <gnuradio/oddm/radio.h>

#include "core/checks.h"
#include "frame_block.h"
#include "pmt_fields.h"
#include "radio/format/segments.h"
#include "radio/sending.h"

#include <cstring>
#include <deque>
#include <mutex>

namespace gr::oddm {

namespace {

//! A UHD sink reads either the two flags or the length, and ignores the other kind.
void add_burst_tags(std::vector<tag_t>& tags, int length)
{
    tags.push_back(make_tag(0, pmt::intern("tx_sob"), pmt::PMT_T));
    tags.push_back(make_tag(0, pmt::intern("packet_len"), pmt::from_long(length)));
    tags.push_back(make_tag(length - 1, pmt::intern("tx_eob"), pmt::PMT_T));
}

/*!
 * A source that packs the PDUs on port "pdus" into frames. It builds each frame when its
 * output has room, from all that is waiting then.
 */
class packet_source : virtual public gr::block
{
public:
    int general_work(int space,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override
    {
        // The scheduler can note that the sender has finished before it sees its last
        // PDUs.
        while (const auto late =
                   finished() ? delete_head_nowait(pmt::intern("pdus")) : nullptr)
            accept(late);
        auto* out = static_cast<char*>(outputs[0]);
        if (d_sent == d_items && d_queue.empty()) {
            const int zeros = d_continuous && !finished() ? space : 0;
            std::memset(out, 0, std::size_t(zeros) * d_item_size);
            return zeros;
        }
        if (d_sent == d_items)
            next_frame();
        const int count = std::min(space, d_items - d_sent);
        std::memcpy(out,
                    &d_frame[std::size_t(d_sent) * d_item_size],
                    std::size_t(count) * d_item_size);
        d_sent += count;
        return count;
    }

protected:
    packet_source(const radio::layout& rows,
                  const scheme::sptr& scheme,
                  const std::string& code,
                  bool continuous)
        : d_encoder(rows, scheme, code),
          d_continuous(continuous),
          d_item_size(output_signature()->sizeof_stream_item(0)),
          d_bits(d_encoder.frame_bits())
    {
        message_port_register_in(pmt::intern("pdus"));
        set_msg_handler(pmt::intern("pdus"),
                        [this](const pmt::pmt_t& message) { accept(message); });
    }

    //! Turns a frame's bits into the bytes of its items. Tags count from its start.
    virtual void render(const radio::bytes& bits,
                        std::vector<char>& items,
                        std::vector<tag_t>& tags) = 0;

    transmit_counts read_counts() const
    {
        const std::lock_guard lock(d_mutex);
        return d_counts;
    }

private:
    struct packet {
        radio::bytes data;
        pmt::pmt_t time;
    };

    void accept(const pmt::pmt_t& message)
    {
        const bool has_bytes =
            pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message));
        const std::size_t size = has_bytes ? pmt::length(pmt::cdr(message)) : 0;
        if (size >= 1 && size <= radio::max_packet)
            return d_queue.push_back({ pmt::u8vector_elements(pmt::cdr(message)),
                                       field(pmt::car(message), "tx_time") });
        if (has_bytes)
            d_logger->error("a packet of {:d} bytes is not sent; use 1 to {:d}",
                            size,
                            radio::max_packet);
        else
            d_logger->error("a message is not sent, because it is not a PDU of bytes");
        const std::lock_guard lock(d_mutex);
        d_counts.refused++;
    }

    void next_frame()
    {
        std::vector<tag_t> tags;
        if (d_offset == 0 && !pmt::is_null(d_queue.front().time))
            tags.push_back(make_tag(0, pmt::intern("tx_time"), d_queue.front().time));
        radio::bytes payload;
        int packets = 0;
        // A packet with a time of its own starts a frame.
        while (!d_queue.empty() &&
               (payload.empty() || pmt::is_null(d_queue.front().time))) {
            d_offset = radio::append_segment(
                payload, d_encoder.room(), d_queue.front().data, d_offset);
            if (d_offset < d_queue.front().data.size())
                break;
            d_queue.pop_front();
            d_offset = 0;
            packets++;
        }
        d_encoder.encode(payload, d_bits.data());
        render(d_bits, d_frame, tags);
        d_items = int(d_frame.size() / d_item_size);
        d_sent = 0;
        for (tag_t& tag : tags) {
            tag.offset += nitems_written(0);
            if (!d_continuous)
                add_item_tag(0, tag);
        }
        const std::lock_guard lock(d_mutex);
        d_counts.packets += packets;
        d_counts.frames++;
    }

    radio::frame_encoder d_encoder;
    bool d_continuous;
    int d_item_size;
    std::deque<packet> d_queue;
    std::size_t d_offset = 0; //!< In the first packet of the queue
    radio::bytes d_bits;
    std::vector<char> d_frame;
    int d_items = 0;
    int d_sent = 0;
    mutable std::mutex d_mutex;
    transmit_counts d_counts;
};

class transmitter_impl final : public transmitter, public packet_source
{
public:
    transmitter_impl(const radio::layout& rows,
                     const scheme::sptr& scheme,
                     const pulse& pulse,
                     const std::string& code,
                     double backoff_db,
                     bool continuous)
        : gr::block("transmitter", ports<>(), ports<sample>()),
          packet_source(rows, scheme, code, continuous),
          d_layout(rows),
          d_scheme(radio::as_announced(*scheme)),
          d_shaper(rows, pulse, backoff_db),
          d_grid(rows.frame.size())
    {
        buffer_frames(*this, 0, d_shaper.burst_len());
    }

    bool check_topology(int, int) override { return keep_buffers(*this, 1); }

    transmit_counts counts() const override { return read_counts(); }

private:
    void render(const radio::bytes& bits,
                std::vector<char>& items,
                std::vector<tag_t>& tags) override
    {
        items.resize(d_shaper.burst_len() * sizeof(sample));
        radio::map_frame(d_layout, *d_scheme, bits.data(), d_grid.data());
        d_shaper.shape(d_grid.data(), reinterpret_cast<sample*>(items.data()));
        add_burst_tags(tags, d_shaper.burst_len());
    }

    radio::layout d_layout;
    scheme::sptr d_scheme;
    radio::burst_shaper d_shaper;
    std::vector<sample> d_grid;
};

class packet_encoder_impl final : public packet_encoder, public packet_source
{
public:
    packet_encoder_impl(const radio::layout& rows,
                        const scheme::sptr& scheme,
                        const std::string& code)
        : gr::block("packet_encoder", ports<>(), ports<uint8_t>()),
          packet_source(rows, scheme, code, false)
    {
    }

    transmit_counts counts() const override { return read_counts(); }

private:
    void render(const radio::bytes& bits,
                std::vector<char>& items,
                std::vector<tag_t>&) override
    {
        items.assign(bits.begin(), bits.end());
    }
};

class frame_mapper_impl final : public frame_mapper, public frame_block
{
public:
    frame_mapper_impl(const radio::layout& rows, const scheme& scheme)
        : gr::block("frame_mapper", ports<uint8_t>(), ports<sample>()),
          frame_block(rows.header_bits() + rows.payload_bits(scheme),
                      { rows.frame.size() },
                      short_frame::drop),
          d_layout(rows),
          d_scheme(radio::as_announced(scheme))
    {
    }

private:
    void process(std::vector<tag_t>&) override
    {
        radio::map_frame(d_layout, *d_scheme, input<uint8_t>(), output<sample>());
    }

    radio::layout d_layout;
    scheme::sptr d_scheme;
};

class burst_modulator_impl final : public burst_modulator, public frame_block
{
public:
    burst_modulator_impl(const radio::layout& rows, const pulse& pulse, double backoff_db)
        : gr::block("burst_modulator", ports<sample>(), ports<sample>()),
          frame_block(rows.frame.size(), { rows.burst_len(pulse) }, short_frame::drop),
          d_shaper(rows, pulse, backoff_db)
    {
    }

private:
    void process(std::vector<tag_t>&) override
    {
        d_shaper.shape(input<sample>(), output<sample>());
    }

    void tag_output(std::vector<tag_t>& tags) override
    {
        add_burst_tags(tags, d_shaper.burst_len());
    }

    radio::burst_shaper d_shaper;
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

packet_encoder::sptr
packet_encoder::make(const frame& frame, scheme::sptr scheme, const std::string& code)
{
    return gnuradio::make_block_sptr<packet_encoder_impl>(
        radio::layout(frame), scheme, code);
}

frame_mapper::sptr frame_mapper::make(const frame& frame, scheme::sptr scheme)
{
    return gnuradio::make_block_sptr<frame_mapper_impl>(radio::layout(frame),
                                                        *dsp::required(scheme));
}

burst_modulator::sptr
burst_modulator::make(const frame& frame, const pulse& pulse, double backoff_db)
{
    return gnuradio::make_block_sptr<burst_modulator_impl>(
        radio::layout(frame), pulse, backoff_db);
}

} // namespace gr::oddm
