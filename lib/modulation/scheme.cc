// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/scheme.h>

#include "core/checks.h"
#include "core/planar.h"
#include "soft_demapper.h"

namespace gr::oddm {

int scheme::bits_per_row(int n) const
{
    if (n % block_len() != 0) {
        std::string divisors = "1";
        for (int k = 2; k <= n; k++)
            if (n % k == 0)
                divisors += (k == n ? " or " : ", ") + std::to_string(k);
        dsp::refuse(
            "block_len=", block_len(), " does not divide n=", n, "; use ", divisors);
    }
    return n / block_len() * d_bits_per_block;
}

void scheme::map(const uint8_t* bits, std::size_t blocks, sample* symbols) const
{
    const uint8_t* end = bits + blocks * d_bits_per_block;
    uint8_t seen = 0;
    for (const uint8_t* bit = bits; bit != end; bit++)
        seen |= *bit;
    if (seen > 1)
        dsp::refuse("bits must be 0 or 1, one a byte, but one is ",
                    int(*std::max_element(bits, end)),
                    "; unpack the bytes first");
    map_blocks(bits, blocks, symbols);
}

void scheme::map_blocks(const uint8_t* bits, std::size_t blocks, sample* symbols) const
{
    for (; blocks--; bits += d_bits_per_block, symbols += block_len())
        map_block(bits, symbols);
}

void scheme::fill(const frame& frame, const uint8_t* bits, sample* grid) const
{
    map(bits, bits_per_frame(frame) / d_bits_per_block, grid);
    frame.write_pilots(grid);
}

void scheme::estimate(const sample* observed,
                      std::size_t blocks,
                      double noise_var,
                      const block_estimate& out) const
{
    dsp::check_noise_var(noise_var);
    dsp::finite_energy("observed", observed, blocks * block_len());
    const auto var = float(std::clamp<double>(noise_var, dsp::least_demapper_var, 1e30));
    const std::size_t blocks_per_row = std::max(1, 256 / block_len());
    std::unique_ptr<dsp::soft_demapper> demapper;
    for (std::size_t block = 0; block < blocks; block += blocks_per_row) {
        const std::size_t count = std::min(blocks_per_row, blocks - block);
        const int n = int(count) * block_len();
        if (!demapper || count < blocks_per_row)
            demapper = make_demapper(n);
        const std::size_t symbol = block * block_len();
        const std::size_t bit = block * d_bits_per_block;
        dsp::planar_rows rows(n, 2);
        rows.load(0, observed + symbol);
        demapper->posterior(rows[0], var, rows[1]);
        rows.store(1, out.mean + symbol);
        demapper->decide(
            rows[0], var, dsp::decision_rule::map, out.bits + bit, out.llrs + bit);
        demapper->probabilities(rows[0],
                                var,
                                out.symbol_probs + symbol * d_points.size(),
                                out.mode_probs + block * d_modes);
    }
}

} // namespace gr::oddm
