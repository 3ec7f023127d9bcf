// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/planar.h"

namespace gr::oddm::dsp {

//! The slot of an extended row, counted from that of the frame's own rows.
constexpr int slots_ahead(int row, int m) { return (row - wrap(row, m)) / m; }

/*!
 * A time-varying channel as the detectors read it: for each sent delay row, one planar
 * row for each tap that is not zero throughout. Lane n of tap(row, k) carries sample q =
 * row + n·m to sample q + delays()[k].
 *
 * After extend(), rows beyond either end of the frame may be read too. They continue the
 * frame cyclically, so row m is row 0 one slot later.
 */
class row_channel
{
public:
    row_channel(int m, int n) : d_m(m), d_n(n), d_rows(n), d_spare(n, 1) {}

    //! Says which taps there are. load() must follow, or set() for each tap and received
    //! row.
    void reset(int num_taps, std::vector<int> delays);
    //! Takes factor times taps[l][q], which multiplies sent[q - l].
    void load(const sample* taps, float factor);
    //! Calls fill(to) for the planar row of tap k as it acts on a received row.
    template <typename Fill>
    void set(int received_row, int k, Fill fill)
    {
        const int row = received_row - d_delays[k];
        if (row >= 0)
            return fill(d_rows[at(row, k)]);
        fill(d_spare[0]);
        d_rows.load_rotated(at(wrap(row, d_m), k), d_spare[0], -slots_ahead(row, d_m));
    }

    void erase(int row, int k, int lane) { d_rows.set(at(row, k), lane, 0); }

    //! Makes this many rows readable beyond each end, at most margin_for(span()).
    void extend(int rows) { extend(-rows, d_m + rows); }
    //! Makes the rows [first, last) readable, within the same limits.
    void extend(int first, int last);
    static constexpr int margin_for(int span) { return 3 * span + 8; }

    //! The largest delay that the taps may have, the paper's l_max.
    int span() const { return d_span; }
    const std::vector<int>& delays() const { return d_delays; }
    int count() const { return int(d_delays.size()); }
    //! The k at which delays()[k] == delay, or -1.
    int index_of(int delay) const { return d_index[delay]; }

    const float* tap(int row, int k) const { return d_rows[at(row, k)]; }
    float* tap(int row, int k) { return d_rows[at(row, k)]; }
    sample gain(int row, int k, int lane) const { return d_rows.get(at(row, k), lane); }

private:
    int at(int row, int k) const { return (row + margin_for(d_span)) * count() + k; }

    int d_m;
    int d_n;
    int d_span = 0;
    std::vector<int> d_delays;
    std::vector<int> d_index;
    planar_rows d_rows;
    planar_rows d_spare;
};

} // namespace gr::oddm::dsp
