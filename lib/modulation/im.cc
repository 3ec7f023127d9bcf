// SPDX-License-Identifier: GPL-3.0-or-later
// Conventional index modulation, the paper's baseline.
#include "im.h"
#include "core/checks.h"
#include "enumeration.h"

#include <numeric>

namespace gr::oddm {

namespace {

using dsp::pattern_list;

pattern_list first_patterns(int block_len, int active)
{
    pattern_list patterns;
    std::vector<int> places(active);
    std::iota(places.begin(), places.end(), 0);
    for (int moved = 0; moved >= 0;) {
        patterns.push_back(places);
        if (patterns.size() == 2 << dsp::max_index_bits)
            dsp::refuse("active=",
                        active,
                        " of block_len=",
                        block_len,
                        " gives more than ",
                        dsp::max_index_bits,
                        " index bits; use a shorter block");
        for (moved = active - 1;
             moved >= 0 && places[moved] == block_len - active + moved;)
            moved--;
        if (moved >= 0)
            std::iota(places.begin() + moved, places.end(), places[moved] + 1);
    }
    patterns.resize(std::size_t(1) << std::ilogb(double(patterns.size())));
    return patterns;
}

class im_scheme final : public scheme
{
public:
    im_scheme(int order, int block_len, int active)
        : d_patterns(first_patterns(block_len, active)), d_symbol_bits(std::ilogb(order))
    {
        d_parameters = { true, order, active, block_len, 1 };
        d_modes = int(d_patterns.size());
        d_bits_per_block = active * d_symbol_bits + std::ilogb(d_modes);
        d_points = qam(order)->points();
        for (sample& point : d_points)
            point *= std::sqrt(float(block_len) / active);
    }

    std::unique_ptr<dsp::soft_demapper> make_demapper(int n) const override
    {
        return dsp::make_im_demapper(d_points, d_patterns, block_len(), n);
    }

private:
    void map_block(const uint8_t* bits, sample* symbols) const override
    {
        const int before_index = d_parameters.q2 * d_symbol_bits;
        std::fill_n(symbols, block_len(), sample());
        for (int place : d_patterns[dsp::read_label(bits + before_index,
                                                    d_bits_per_block - before_index)]) {
            symbols[place] = d_points[dsp::read_label(bits, d_symbol_bits)];
            bits += d_symbol_bits;
        }
    }

    pattern_list d_patterns;
    int d_symbol_bits;
};

} // namespace

scheme::sptr scheme::im(int order, int block_len, int active)
{
    dsp::exact_log2("order", order);
    dsp::in_range("order", order, 2, 1 << 12);
    dsp::in_range("block_len", block_len, 1, 256);
    dsp::in_range("active", active, 1, block_len);
    return std::make_shared<im_scheme>(order, block_len, active);
}

} // namespace gr::oddm
