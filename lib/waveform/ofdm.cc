// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm.h"

#include "core/checks.h"
#include "modulation/enumeration.h"

#include <numeric>

namespace gr::oddm::sim {

namespace {

constexpr int max_block_bits = 12;

channel stretched(const channel& original)
{
    const frame& f = original.frame();
    if (f.cp_len() > f.m())
        dsp::refuse("OFDM needs a cyclic prefix no longer than its symbol, not cp_len=",
                    f.cp_len(),
                    " with m=",
                    f.m());
    const path last{ 1, double(original.num_taps() - 1), 0 };
    return { frame(f.m() + f.cp_len(), f.n(), f.cp_len()),
             original.pulse(),
             std::vector{ last },
             true };
}

} // namespace

ofdm_link::ofdm_link(const channel& channel, const scheme& scheme)
    : d_m(channel.frame().m()),
      d_n(channel.frame().n()),
      d_cp_len(channel.frame().cp_len()),
      d_block_len(scheme.block_len()),
      d_block_bits(dsp::in_range(
          "with OFDM, the bits of a block", scheme.bits_per_block(), 1, max_block_bits)),
      d_channel(stretched(channel)),
      d_blocks(dsp::all_blocks(scheme)),
      d_fft(d_m),
      d_taps(std::size_t(d_channel.num_taps()) * d_channel.frame().size()),
      d_gains(d_m * d_n),
      d_noise_vars(d_n)
{
}

void ofdm_link::transmit(const sample* grid,
                         std::vector<path> paths,
                         double noise_var,
                         dsp::random_stream noise,
                         sample* received_grid)
{
    const int period = d_m + d_cp_len, size = period * d_n;
    const float unitary = 1 / std::sqrt(float(d_m));
    std::vector<sample> sent(size), received(size);
    for (int slot = 0; slot < d_n; slot++) {
        for (int row = 0; row < d_m; row++)
            d_fft.in()[row] = grid[row * d_n + slot] * unitary;
        d_fft.inverse();
        for (int i = 0; i < period; i++)
            sent[slot * period + i] = d_fft.out()[dsp::wrap(i - d_cp_len, d_m)];
    }
    for (path& p : paths)
        p.doppler *= double(period) / d_m; // the same Doppler shift in hertz
    noise_var += d_channel.taps(paths, d_taps.data());
    d_channel.apply(d_taps.data(), sent.data(), received.data());
    noise.add_noise(received.data(), size, noise_var);

    for (int slot = 0; slot < d_n; slot++) {
        const int first = slot * period + d_cp_len;
        std::copy_n(&received[first], d_m, d_fft.in());
        d_fft.forward();
        for (int row = 0; row < d_m; row++)
            received_grid[row * d_n + slot] = d_fft.out()[row] * unitary;

        // What a tap does beyond its mean goes to other subcarriers.
        double spread = 0;
        std::fill_n(d_fft.in(), d_m, sample());
        for (int l = 0; l < d_channel.num_taps(); l++) {
            const sample* tap = &d_taps[std::size_t(l) * size + first];
            const sample mean = std::reduce(tap, tap + d_m) / float(d_m);
            for (int i = 0; i < d_m; i++)
                spread += std::norm(tap[i] - mean);
            d_fft.in()[l % d_m] += mean;
        }
        d_fft.forward();
        for (int row = 0; row < d_m; row++)
            d_gains[row * d_n + slot] = d_fft.out()[row];
        d_noise_vars[slot] = std::max(noise_var + spread / d_m, 1e-12);
    }
}

void ofdm_link::detect(const sample* received_grid, uint8_t* bits, float* llrs) const
{
    std::vector<double> metrics(1 << d_block_bits);
    for (int first = 0, bit = 0; first < d_m * d_n;
         first += d_block_len, bit += d_block_bits) {
        std::fill(metrics.begin(), metrics.end(), 0);
        for (int k = 0; k < d_block_len; k++) {
            const double precision = 1 / d_noise_vars[(first + k) % d_n];
            for (std::size_t label = 0; label < metrics.size(); label++)
                metrics[label] -=
                    precision *
                    std::norm(received_grid[first + k] -
                              d_gains[first + k] * d_blocks[label * d_block_len + k]);
        }
        dsp::write_label(dsp::best_label(metrics.data(), int(metrics.size())),
                         d_block_bits,
                         bits + bit);
        if (llrs)
            dsp::label_llrs(metrics.data(), d_block_bits, llrs + bit);
    }
}

} // namespace gr::oddm::sim
