// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

namespace gr::oddm {

/*!
 * A grid of m delay rows by n Doppler bins, sent behind one prefix of cp_len symbols.
 * Grids are stored row by row. Time sample q = row + slot * m.
 *
 * With pilot_taps above 0, the last 2·pilot_taps - 1 rows carry pilots, from which a
 * receiver can estimate a channel of that many taps.
 */
class ODDM_API frame
{
public:
    frame(int m, int n, int cp_len, int pilot_taps = 0);

    int m() const { return d_m; }
    int n() const { return d_n; }
    int cp_len() const { return d_cp_len; }
    int size() const { return d_m * d_n; }
    int pilot_taps() const { return d_pilot_taps; }
    int data_rows() const { return d_pilot_taps ? d_m - (2 * d_pilot_taps - 1) : d_m; }

    //! Fills the rows of a grid from data_rows() on.
    void write_pilots(sample* grid) const;

    //! Grid to size() time samples, before prefix and pulse. Unitary.
    void modulate(const sample* grid, sample* sent) const;
    //! The inverse of modulate().
    void demodulate(const sample* received, sample* grid) const;

private:
    int d_m;
    int d_n;
    int d_cp_len;
    int d_pilot_taps;
};

} // namespace gr::oddm
