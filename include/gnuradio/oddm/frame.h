// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

namespace gr::oddm {

/*!
 * A grid of m delay rows by n Doppler bins, sent behind one prefix of cp_len symbols.
 * Grids are stored row by row. Time sample q = row + slot * m.
 */
class ODDM_API frame
{
public:
    frame(int m, int n, int cp_len);

    int m() const { return d_m; }
    int n() const { return d_n; }
    int cp_len() const { return d_cp_len; }
    int size() const { return d_m * d_n; }

    //! Grid to size() time samples, before prefix and pulse. Unitary.
    void modulate(const sample* grid, sample* sent) const;
    //! The inverse of modulate().
    void demodulate(const sample* received, sample* grid) const;

private:
    int d_m;
    int d_n;
    int d_cp_len;
};

} // namespace gr::oddm
