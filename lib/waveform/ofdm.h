// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "core/random.h"

#include <gnuradio/oddm/channel.h>
#include <gnuradio/oddm/scheme.h>

namespace gr::oddm::sim {

/*!
 * CP-OFDM with a one-tap equalizer: n symbols of m subcarriers, each behind a cyclic
 * prefix of cp_len. A grid row is a subcarrier. The receiver knows each subcarrier's mean
 * gain over each symbol, and takes the interference between subcarriers as noise.
 */
class ofdm_link
{
public:
    ofdm_link(const channel& channel, const scheme& scheme);

    //! Sends a grid through paths of the channel, and writes the received grid.
    void transmit(const sample* grid,
                  std::vector<path> paths,
                  double noise_var,
                  dsp::random_stream noise,
                  sample* received_grid);
    //! Block-wise ML with each symbol's own gain. llrs may be null.
    void detect(const sample* received_grid, uint8_t* bits, float* llrs) const;

private:
    int d_m;
    int d_n;
    int d_cp_len;
    int d_block_len;
    int d_block_bits;
    channel d_channel; //!< Over the longer frame that n cyclic prefixes make
    std::vector<sample> d_blocks;
    dsp::fft d_fft;
    std::vector<sample> d_taps;
    std::vector<sample> d_gains;
    std::vector<double> d_noise_vars; //!< Of each symbol
};

} // namespace gr::oddm::sim
