// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_layout.h"

namespace gr::oddm::radio {

burst_layout::burst_layout(const format1& rows, int format, signalling signalled)
    : air_format(format), field(signalled), m(rows.frame.m())
{
    if (format == 2) {
        const format2 own(rows.frame);
        n = field.slots;
        pilot_rows = own.pilot_rows;
        num_taps = own.num_taps;
        header_rows = own.header_rows(field);
        payload_rows = own.payload_rows(field);
        preamble = chirp_preamble();
        pilots = own.pilots(field);
        return;
    }
    n = rows.frame.n();
    pilot_rows = m - rows.frame.data_rows();
    num_taps = rows.frame.pilot_taps();
    header_rows = { 0, rows.header_rows };
    payload_rows = { rows.header_rows, m - pilot_rows };
    preamble = radio::preamble();
    std::vector<sample> grid(m * n), time(m * n);
    rows.frame.write_pilots(grid.data());
    rows.frame.modulate(grid.data(), time.data());
    for (int slot = 1; slot <= n; slot++)
        pilots.insert(
            pilots.end(), time.data() + slot * m - pilot_rows, time.data() + slot * m);
}

} // namespace gr::oddm::radio
