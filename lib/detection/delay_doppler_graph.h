// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "soft_frame.h"

namespace gr::oddm::dsp {

//! Complex values beside real ones, in rows.
struct pair_rows {
    explicit pair_rows(int n) : complex(n) {}

    void reset(int rows)
    {
        complex.resize(rows);
        complex.clear();
        real.assign(std::size_t(rows) * complex.stride(), 0);
    }
    float* reals(int row) { return &real[std::size_t(row) * complex.stride()]; }

    planar_rows complex;
    aligned_vector<float> real;
};

//! A frame's channel as sparse edges between the sent and the received delay-Doppler
//! grid.
class delay_doppler_graph
{
public:
    //! The n edges from a sent row to a received one: bin k reaches bin k + shift.
    struct bundle {
        int received; //!< branch·m + row
        int shift;
    };

    delay_doppler_graph(int m, int n)
        : gains(n), received(n), d_m(m), d_n(n), d_stride(padded_lanes(n)), d_fft(n)
    {
    }

    //! Joins the rows that have a scheme, and takes the others off the received grid.
    void connect(const soft_frame& f);

    std::vector<bundle> edges;
    std::vector<int> first_edge; //!< By sent row, and one more for the end
    planar_rows gains;           //!< By edge, with a lane for each sent bin
    pair_rows received;          //!< Each symbol, and the variance of its noise

private:
    void add_noise(int row, float power);
    void subtract_known(const soft_frame& f, int row);
    void add_edges(const soft_frame& f, int row);

    int d_m;
    int d_n;
    int d_stride;
    fft d_fft;
};

} // namespace gr::oddm::dsp
