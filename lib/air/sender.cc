// SPDX-License-Identifier: GPL-3.0-or-later
#include "sender.h"
#include "core/checks.h"
#include "segments.h"

namespace gr::oddm::radio {

sender::sender(const format1& rows,
               const pulse& pulse,
               const transmitter_options& options)
    : d_format1(rows),
      d_format2(rows.frame),
      d_pulse(pulse),
      d_only_format_1(dsp::in_range("air_format", options.air_format, 0, 2) == 1),
      d_lead_in(dsp::in_range("lead_in", options.lead_in, 0, 1 << 20) * pulse.sps()),
      d_shaper(pulse, options.backoff_db)
{
    if (options.mcs) {
        set_mcs(*options.mcs);
        return;
    }
    const fec::code code = fec::code::named(options.code);
    d_scheme = as_announced(*dsp::required(options.rows));
    d_own_backoff_db = best_backoff_db(*d_scheme, code);
    if (options.air_format == 2 || (code.is_ldpc() && !d_only_format_1))
        d_builders.try_emplace(
            own_mode, d_format2, burst_mode::extended(*d_scheme, code));
    else
        d_encoder.emplace(rows, d_scheme, options.code);
}

int sender::checked(int mcs)
{
    if (d_only_format_1)
        dsp::refuse("air format 1 has no MCS; use air_format=2, or a scheme and a code");
    const burst_mode mode = burst_mode::of_mcs(mcs);
    const std::lock_guard lock(d_mutex);
    d_builders.try_emplace(mcs, d_format2, mode);
    return mcs;
}

format2_builder* sender::builder(int mode) const
{
    const std::lock_guard lock(d_mutex);
    const auto found = d_builders.find(mode);
    return found == d_builders.end() ? nullptr : &found->second;
}

int sender::burst_len(int mode) const
{
    return d_lead_in + (builder(mode) ? d_format2.burst_len(d_format2.most_slots, d_pulse)
                                      : d_format1.burst_len(d_pulse));
}

int sender::room(int mode) const
{
    return builder(mode) ? builder(mode)->room() : d_encoder->room();
}

int sender::packet_bytes(int mode) const { return longest_packet(room(mode)); }

const std::vector<sample>& sender::build(int mode, const bytes& payload)
{
    if (format2_builder* format_2 = builder(mode)) {
        format_2->build(payload, d_sequences[1]++, d_symbols);
    } else {
        bytes bits(d_encoder->frame_bits());
        std::vector<sample> grid(d_format1.frame.size());
        d_encoder->encode(payload, d_sequences[0]++, bits.data());
        map_frame(d_format1, *d_scheme, bits.data(), grid.data());
        modulate_burst(d_format1.frame, grid.data(), d_symbols);
    }
    d_burst.resize(d_lead_in + dsp::waveform_len(d_pulse, int(d_symbols.size())));
    d_shaper.shape(d_symbols,
                   &d_burst[d_lead_in],
                   builder(mode) ? builder(mode)->best_backoff_db() : d_own_backoff_db);
    return d_burst;
}

} // namespace gr::oddm::radio
