// SPDX-License-Identifier: GPL-3.0-or-later
#include "sending.h"

#include "core/checks.h"

#include <cmath>

namespace gr::oddm::radio {

scheme::sptr as_announced(const scheme& rows)
{
    if (rows.made_from().q1 == 0)
        dsp::refuse("a frame's header cannot announce a scheme from a table; the radio "
                    "takes HMIM, IM and QAM");
    return make_scheme(
        header::read(header{ rows.made_from(), {}, 1, 0 }.write(1).data(), 1)->scheme);
}

void encode_header(fec::codec& coder, const header& fields, uint8_t* bits)
{
    coder.encode(unpack(fields.write(1)).data(), 8 * header::size(1), bits);
}

frame_encoder::frame_encoder(const layout& rows,
                             const scheme::sptr& scheme,
                             const std::string& code)
    : d_room(rows.payload_bytes(*dsp::required(scheme), code)),
      d_header{ as_announced(*scheme)->made_from(), fec::code::named(code), 0, 0 },
      d_header_coder({ fec::code::convolutional_1_2 }, rows.header_bits()),
      d_coder(d_header.code, rows.payload_bits(*scheme))
{
}

void frame_encoder::encode(const bytes& payload, uint8_t* bits)
{
    d_header.length = int(payload.size());
    encode_header(d_header_coder, d_header, bits);
    d_coder.encode(
        unpack(payload).data(), 8 * d_header.length, bits + d_header_coder.capacity());
    d_header.sequence = (d_header.sequence + 1) & 0xffff;
}

void map_frame(const layout& rows,
               const scheme& payload,
               const uint8_t* bits,
               sample* grid)
{
    const int header_symbols = rows.header_rows * rows.frame.n();
    rows.header_scheme->map(bits, header_symbols, grid);
    payload.map(bits + rows.header_bits(),
                rows.payload_bits(payload) / payload.bits_per_block(),
                grid + header_symbols);
    rows.frame.write_pilots(grid);
}

burst_shaper::burst_shaper(const layout& rows, const pulse& pulse, double backoff_db)
    : d_frame(rows.frame),
      d_burst_len(rows.burst_len(air_pulse(pulse))),
      d_gain(
          float(std::sqrt(pulse.sps()) *
                std::pow(10, -dsp::in_range("backoff_db", backoff_db, 0.0, 100.0) / 20))),
      d_filter(pulse),
      d_sps(pulse.sps()),
      d_tails(dsp::waveform_len(pulse, 0)),
      d_symbols(preamble())
{
    d_symbols.resize(preamble_len + d_frame.cp_len() + d_frame.size());
}

void burst_shaper::shape(const sample* grid, sample* burst)
{

    if (dsp::finite_energy("the grid", grid, d_frame.size()) > 1e30)
        dsp::refuse("the grid's symbols are far above unit energy");
    sample* prefix = &d_symbols[preamble_len];
    d_frame.modulate(grid, prefix + d_frame.cp_len());
    std::copy_n(prefix + d_frame.size(), d_frame.cp_len(), prefix);
    shape(d_symbols, burst);
}

void burst_shaper::shape(const std::vector<sample>& symbols, sample* burst)
{
    constexpr float full_scale = 0.999999f; // rounding must not carry a sample over 1
    d_filter.shape(symbols.data(), int(symbols.size()), burst);
    constexpr int stretch = 64; // few hold a peak, and looking for one vectorises
    const auto is_over = [](sample x) { return std::norm(x) > full_scale * full_scale; };
    const float gain = d_gain;
    for (sample *first = burst, *end = burst + symbols.size() * d_sps + d_tails;
         first != end;) {
        sample* const last = first + std::min<std::ptrdiff_t>(stretch, end - first);
        int over = 0;
        for (sample* x = first; x != last; x++)
            over += is_over(*x *= gain);
        for (sample* x = first; over && x != last; x++)
            if (is_over(*x))
                *x *= full_scale / std::sqrt(std::norm(*x));
        first = last;
    }
}

} // namespace gr::oddm::radio
