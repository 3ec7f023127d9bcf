// SPDX-License-Identifier: GPL-3.0-or-later
#include "format1_builder.h"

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

frame_encoder::frame_encoder(const format1& rows,
                             const scheme::sptr& scheme,
                             const std::string& code)
    : d_room(rows.payload_bytes(*dsp::required(scheme), code)),
      d_header{ as_announced(*scheme)->made_from(), fec::code::named(code), 0, 0 },
      d_header_coder({ fec::code::convolutional_1_2 }, rows.header_bits()),
      d_coder(d_header.code, rows.payload_bits(*scheme))
{
}

void frame_encoder::encode(const bytes& payload, uint16_t sequence, uint8_t* bits)
{
    d_header.sequence = sequence;
    d_header.length = int(payload.size());
    encode_header(d_header_coder, d_header, bits);
    d_coder.encode(
        unpack(payload).data(), 8 * d_header.length, bits + d_header_coder.capacity());
}

void map_frame(const format1& rows,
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

void modulate_burst(const frame& frame, const sample* grid, std::vector<sample>& symbols)
{
    if (dsp::finite_energy("the grid", grid, frame.size()) > 1e30)
        dsp::refuse("the grid's symbols are far above unit energy");
    static const std::vector<sample> first = preamble();
    symbols = first;
    symbols.resize(preamble_len + frame.cp_len() + frame.size());
    sample* prefix = &symbols[preamble_len];
    frame.modulate(grid, prefix + frame.cp_len());
    std::copy_n(prefix + frame.size(), frame.cp_len(), prefix);
}

} // namespace gr::oddm::radio
