// SPDX-License-Identifier: GPL-3.0-or-later
#include "format2_builder.h"

#include "core/checks.h"
#include "format1_builder.h"
#include "segments.h"

namespace gr::oddm::radio {

format2_builder::format2_builder(const format2& rows, const burst_mode& mode)
    : d_format(rows), d_mode(mode), d_scheme(as_announced(*make_scheme(mode.scheme)))
{
    d_scheme->bits_per_row(rows.most_slots);
    dsp::check_num_taps(rows.num_taps, rows.m, rows.most_slots); // for the receiver
    for (const int slots : rows.lengths()) {
        const signalling shape{ mode.kind, slots };
        const int size = rows.message_bytes(shape, *d_scheme, mode.code);
        if (size > sequence_bytes + fragment_overhead &&
            (!mode.code.is_ldpc() ||
             fec::layered_code::is_possible(
                 rows.payload_rows(shape).count(), slots, *d_scheme, 8 * size)))
            d_lengths.push_back({ slots, size });
    }
    if (!rows.is_usable() || d_lengths.empty())
        dsp::refuse("a frame of m=",
                    rows.m,
                    " by n=",
                    rows.most_slots,
                    " has no room for a packet at the rate ",
                    mode.code.name(),
                    " in air format 2; use a larger frame, or a higher rate");
}

int format2_builder::room() const { return d_lengths[0].message_bytes - sequence_bytes; }

void format2_builder::encode(const length& chosen, const bytes& message, bytes& coded)
{
    const int rows = d_format.payload_rows({ d_mode.kind, chosen.slots }).count();
    const bytes bits = unpack(message);
    coded.resize(rows * d_scheme->bits_per_row(chosen.slots));
    if (chosen.slots != d_coded_slots) {
        if (d_mode.code.is_ldpc())
            d_ldpc.emplace(rows, chosen.slots, *d_scheme, int(bits.size()));
        else
            d_other_code.emplace(d_mode.code, int(coded.size()));
        d_coded_slots = chosen.slots;
    }
    if (d_ldpc)
        d_ldpc->encode(bits.data(), coded.data());
    else
        d_other_code->encode(bits.data(), int(bits.size()), coded.data());
}

void format2_builder::build(const bytes& payload,
                            int sequence,
                            std::vector<sample>& symbols)
{
    const length& chosen =
        *std::find_if(d_lengths.rbegin(), d_lengths.rend(), [&](const length& l) {
            return l.message_bytes >= sequence_bytes + int(payload.size());
        });
    const signalling shape{ d_mode.kind, chosen.slots };
    const int m = d_format.m, n = chosen.slots,
              header_rows = d_format.header_rows(shape).count();
    std::vector<sample> grid(m * n);
    bytes coded;
    if (header_rows > 0) {
        const auto qpsk = scheme::qam(4);
        const bytes bits =
            unpack(header{ d_mode.scheme, d_mode.code, 0, sequence }.write(2));
        coded.resize(2 * header_rows * n);
        fec::layered_code(header_rows, n, *qpsk, int(bits.size()))
            .encode(bits.data(), coded.data());
        qpsk->map(coded.data(), header_rows * n, grid.data());
    }
    encode(chosen, padded_message(payload, sequence, chosen.message_bytes), coded);
    d_scheme->map(
        coded.data(), coded.size() / d_scheme->bits_per_block(), &grid[header_rows * n]);

    symbols = d_preamble;
    symbols.resize(d_format.lead_symbols() + m * n);
    sample* const time = &symbols[d_format.lead_symbols()];
    frame(m, n, 0).modulate(grid.data(), time);
    const std::vector<sample> pilots = d_format.pilots(shape);
    const int pilot_rows = d_format.pilot_rows;
    for (int slot = 0; slot < n; slot++)
        std::copy_n(
            &pilots[slot * pilot_rows], pilot_rows, time + (slot + 1) * m - pilot_rows);
    std::copy_n(time + m * n - pilot_rows, pilot_rows, time - pilot_rows);
}

} // namespace gr::oddm::radio
