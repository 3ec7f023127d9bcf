// SPDX-License-Identifier: GPL-3.0-or-later
#include "hmim.h"

#include "core/checks.h"

#include <gnuradio/oddm/scheme.h>

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::oddm {

namespace {

//! Where a Gray label lies among 2^bits levels one apart, centred on zero.
double gray_level(int label, int bits)
{
    int rank = 0;
    for (; label; label >>= 1)
        rank ^= label;
    return rank - ((1 << bits) - 1) / 2.0;
}

dsp::hmim_axes lay_out(int symbol_bits, int mode_bits, double rho)
{
    dsp::hmim_axes axes{ { { (symbol_bits + 1) / 2, (mode_bits + 1) / 2, {} },
                           { symbol_bits / 2, mode_bits / 2, {} } } };
    if (symbol_bits == 1 && mode_bits == 1)
        std::swap(axes[0].mode_bits, axes[1].mode_bits); // symbols on I, modes on Q

    // With modes d2 = 1 apart, the nearest points of two symbols are rho apart.
    const double spacing = mode_bits ? rho + (axes[0].modes() - 1) : 1;
    double energy = 0;
    for (const auto& axis : axes)
        energy += (spacing * spacing * (std::pow(axis.symbols(), 2) - 1) +
                   (std::pow(axis.modes(), 2) - 1)) /
                  12;
    for (auto& axis : axes)
        for (int mode = 0; mode < axis.modes(); mode++)
            for (int symbol = 0; symbol < axis.symbols(); symbol++)
                axis.levels.push_back(
                    float((spacing * gray_level(symbol, axis.symbol_bits) +
                           gray_level(mode, axis.mode_bits)) /
                          std::sqrt(energy)));
    return axes;
}

class hmim_scheme final : public scheme
{
public:
    hmim_scheme(int symbol_bits, int mode_bits, int block_len, double rho)
        : d_symbol_bits(symbol_bits),
          d_mode_bits(mode_bits),
          d_axes(lay_out(symbol_bits, mode_bits, rho))
    {
        d_parameters = { false, 1 << symbol_bits, 1 << mode_bits, block_len, rho };
        d_bits_per_block = block_len * symbol_bits + mode_bits;
        d_modes = 1 << mode_bits;
        const auto& [i, q] = d_axes;
        for (int symbol = 0; symbol < 1 << symbol_bits; symbol++)
            for (int mode = 0; mode < d_modes; mode++)
                d_points.emplace_back(
                    i.levels[mode / q.modes() * i.symbols() + symbol / q.symbols()],
                    q.levels[mode % q.modes() * q.symbols() + symbol % q.symbols()]);
    }

    std::unique_ptr<dsp::soft_demapper> make_demapper(int n) const override
    {
        return dsp::make_hmim_demapper(d_axes, block_len(), n);
    }

private:
    void
    map_blocks(const uint8_t* bits, std::size_t blocks, sample* symbols) const override
    {
        const sample* const points = d_points.data();
        // 4-QAM, which the radio maps most.
        if (d_bits_per_block == 2 && d_symbol_bits == 2)
            for (std::size_t i = 0; i < blocks; i++)
                std::memcpy(symbols + i,
                            points + 2 * bits[2 * i] + bits[2 * i + 1],
                            sizeof(sample));
        else
            for (std::size_t i = 0; i < blocks; i++)
                hmim_scheme::map_block(bits + i * d_bits_per_block,
                                       symbols + i * block_len());
    }

    void map_block(const uint8_t* bits, sample* symbols) const override
    {
        const int mode = dsp::read_label(bits + block_len() * d_symbol_bits, d_mode_bits);
        for (int k = 0; k < block_len(); k++)
            symbols[k] =
                d_points[dsp::read_label(bits + k * d_symbol_bits, d_symbol_bits) *
                             d_modes +
                         mode];
    }

    int d_symbol_bits;
    int d_mode_bits;
    dsp::hmim_axes d_axes;
};

} // namespace

scheme::sptr scheme::hmim(int q1, int q2, int block_len, double rho)
{
    const int symbol_bits = dsp::exact_log2("q1", q1);
    const int mode_bits = dsp::exact_log2("q2", q2);
    dsp::in_range<long long>(
        "q1*q2", static_cast<long long>(q1) * q2, 2, dsp::max_points);
    dsp::in_range("block_len", block_len, 1, 1 << 16);
    if (!(rho > 0 && rho <= 1e100))
        dsp::refuse("rho=", rho, " must be positive and finite");
    return std::make_shared<hmim_scheme>(symbol_bits, mode_bits, block_len, rho);
}

scheme::sptr scheme::qam(int order)
{
    dsp::exact_log2("order", order);
    return hmim(dsp::in_range("order", order, 2, dsp::max_points), 1, 1, 1);
}

} // namespace gr::oddm
