// SPDX-License-Identifier: GPL-3.0-or-later
// The whole transmitter: packets to bursts, in either air format.
#include "burst_output.h"
#include "core/checks.h"
#include "packet_source.h"
#include "pmt_fields.h"
#include "radio/burst_builder.h"
#include "radio/format/segments.h"

#include <map>

namespace gr::oddm {

namespace {

//! Stands for the scheme and the code that the block was made with.
constexpr int own_mode = -1;

class transmitter_impl final : public transmitter, public packet_source
{
public:
    transmitter_impl(const radio::layout& rows,
                     const pulse& pulse,
                     const transmitter_options& options)
        : gr::block("transmitter", ports<uint8_t>(0), ports<sample>()),
          packet_source(options.continuous),
          d_layout(rows),
          d_layout2(rows.frame),
          d_pulse(pulse),
          d_only_format_1(dsp::in_range("air_format", options.air_format, 0, 2) == 1),
          d_output(rows, pulse, options.backoff_db)
    {
        buffer_frames(*this, 0, d_output.burst_len());
        d_queue.set_check([this](const pmt::pmt_t& metadata) { check_mcs(metadata); });
        if (options.mcs) {
            set_mcs(*options.mcs);
            return;
        }
        const fec::code code = fec::code::named(options.code);
        d_scheme = radio::as_announced(*dsp::required(options.rows));
        if (options.air_format == 2 || (code.is_ldpc() && !d_only_format_1)) {
            d_builders.try_emplace(
                own_mode, d_layout2, radio::burst_mode::extended(*d_scheme, code));
            return;
        }
        d_encoder.emplace(rows, d_scheme, options.code);
        d_packet_bytes = rows.frame_packet_bytes(*d_scheme, options.code);
    }

    bool check_topology(int, int) override { return keep_buffers(*this, 1); }

    transmit_counts counts() const override { return d_queue.counts(); }
    uint64_t burst_samples() const override { return d_burst_samples; }
    void set_queue_bytes(uint64_t bytes) override { d_queue.set_bound(bytes); }
    void set_backoff_db(double backoff_db) override
    {
        d_output.set_backoff_db(backoff_db);
    }

    void set_mcs(int mcs) override
    {
        prepare(mcs);
        d_mode = mcs;
    }

    int burst_len() const override
    {
        return builder(d_mode) ? d_layout2.burst_len(d_layout2.most_slots, d_pulse)
                               : d_output.burst_len();
    }

    int frame_packet_bytes() const override
    {
        const auto* format_2 = builder(d_mode);
        return format_2 ? format_2->packet_bytes() : d_packet_bytes;
    }

private:
    //! Refuses an MCS that cannot be sent.
    void prepare(int mcs)
    {
        if (d_only_format_1)
            dsp::refuse(
                "air format 1 has no MCS; use air_format=2, or a scheme and a code");
        const radio::burst_mode mode = radio::burst_mode::of_mcs(mcs);
        const std::lock_guard lock(d_builders_mutex);
        d_builders.try_emplace(mcs, d_layout2, mode);
    }

    //! Null stands for air format 1.
    radio::burst_builder* builder(int mode) const
    {
        const std::lock_guard lock(d_builders_mutex);
        const auto found = d_builders.find(mode);
        return found == d_builders.end() ? nullptr : &found->second;
    }

    static std::optional<int> mcs_in(const pmt::pmt_t& metadata)
    {
        const auto value = field(metadata, "mcs");
        if (pmt::is_null(value))
            return {};
        if (!pmt::is_integer(value) && !pmt::is_uint64(value))
            dsp::refuse("its mcs is not a whole number");
        return pmt::is_integer(value)
                   ? int(std::clamp(pmt::to_long(value), -1L, 1L << 30))
                   : int(std::min<uint64_t>(pmt::to_uint64(value), 1 << 30));
    }

    void check_mcs(const pmt::pmt_t& metadata)
    {
        if (const auto mcs = mcs_in(metadata))
            prepare(*mcs);
    }

    void build(packet_queue& queue,
               std::vector<char>& items,
               std::vector<tag_t>& tags) override
    {
        const int usual = d_mode;
        const auto mode_of = [&](const queued_packet& packet) {
            return mcs_in(packet.metadata).value_or(usual);
        };
        const int mode = mode_of(queue.front());
        const auto may_join = [&](const queued_packet& packet) {
            return mode_of(packet) == mode;
        };
        const auto burst_of = [&](int length) {
            items.resize(length * sizeof(sample));
            add_burst_tags(tags, length);
            d_burst_samples += length;
            return reinterpret_cast<sample*>(items.data());
        };
        if (auto* format_2 = builder(mode)) {
            format_2->build(
                queue.take_frame(format_2->room(), may_join), d_sequence++, d_symbols);
            d_output.shape(d_symbols,
                           burst_of(dsp::waveform_len(d_pulse, int(d_symbols.size()))));
            return;
        }
        d_bits.resize(d_encoder->frame_bits());
        d_symbols.resize(d_layout.frame.size());
        d_encoder->encode(queue.take_frame(d_encoder->room(), may_join), d_bits.data());
        radio::map_frame(d_layout, *d_scheme, d_bits.data(), d_symbols.data());
        d_output.shape(d_symbols.data(), burst_of(d_output.burst_len()));
    }

    radio::layout d_layout;
    radio::layout2 d_layout2;
    pulse d_pulse;
    bool d_only_format_1;
    burst_output d_output;
    std::atomic<int> d_mode = own_mode;
    std::atomic<uint64_t> d_burst_samples = 0;
    std::vector<sample> d_symbols;

    mutable std::mutex d_builders_mutex;
    mutable std::map<int, radio::burst_builder> d_builders; //!< None is ever removed
    uint16_t d_sequence = 0;

    scheme::sptr d_scheme;
    std::optional<radio::frame_encoder> d_encoder;
    int d_packet_bytes = 0;
    radio::bytes d_bits;
};

} // namespace

frame air_frame(const frame& frame) { return radio::layout(frame).frame; }

std::vector<mcs_entry> mcs_ladder()
{
    std::vector<mcs_entry> ladder;
    for (int mcs = 0; mcs < radio::burst_mode::ladder_steps(); mcs++) {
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
        radio::layout(frame), pulse, options);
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
