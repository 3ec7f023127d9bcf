// SPDX-License-Identifier: GPL-3.0-or-later
// A scheme that is given as a list of its blocks.
#include "block_table.h"

#include "core/checks.h"
#include "hmim.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace gr::oddm {

dsp::block_table::block_table(std::vector<sample> all, int length)
    : block_len(length),
      bits(std::ilogb(double(all.size() / length))),
      blocks(std::move(all))
{
    std::map<std::pair<float, float>, int> seen;
    for (const sample x : blocks) {
        const auto [entry, is_new] =
            seen.try_emplace({ x.real(), x.imag() }, int(points.size()));
        if (is_new)
            points.push_back(x);
        point_of.push_back(entry->second);
    }
}

namespace {

class table_scheme final : public scheme
{
public:
    table_scheme(std::vector<sample> blocks, int block_len)
        : d_table(std::make_shared<dsp::block_table>(std::move(blocks), block_len))
    {
        d_parameters = { false, 0, 0, block_len, 1 };
        d_bits_per_block = d_table->bits;
        d_modes = d_table->labels();
        d_points = d_table->points;

        std::map<std::vector<int>, int> seen;
        for (int label = 0; label < d_modes; label++) {
            const auto first = d_table->point_of.begin() + label * block_len;
            const auto [entry, is_new] =
                seen.try_emplace(std::vector<int>(first, first + block_len), label);
            if (!is_new)
                dsp::refuse(
                    "rows ",
                    entry->second,
                    " and ",
                    label,
                    " of the table are equal, so no receiver can tell them apart");
        }
    }

    std::unique_ptr<dsp::soft_demapper> make_demapper(int n) const override
    {
        return dsp::make_table_demapper(d_table, n);
    }

private:
    void map_block(const uint8_t* bits, sample* symbols) const override
    {
        const int label = dsp::read_label(bits, d_bits_per_block);
        std::copy_n(&d_table->blocks[label * block_len()], block_len(), symbols);
    }

    std::shared_ptr<const dsp::block_table> d_table;
};

} // namespace

scheme::sptr scheme::from_table(std::vector<sample> blocks, int block_len)
{
    dsp::in_range("block_len", block_len, 1, 256);
    const std::size_t rows = blocks.size() / block_len;
    if (blocks.size() % block_len || rows < 2 || rows & (rows - 1) ||
        rows > 1u << dsp::max_table_bits || blocks.size() > dsp::max_table_values)
        dsp::refuse("the table has ",
                    double(blocks.size()) / block_len,
                    " rows of ",
                    block_len,
                    "; give a row for each label, so 2, 4, 8 and so on up to ",
                    1 << dsp::max_table_bits,
                    ", and at most ",
                    dsp::max_table_values,
                    " values");
    double energy = 0;
    for (const std::complex<double> x : blocks)
        energy += std::norm(x) / blocks.size();
    if (!(energy > 0) || std::isinf(energy))
        dsp::refuse("the table's values must be finite, and not all zero");
    for (sample& x : blocks)
        x = sample(std::complex<double>(x) / std::sqrt(energy));
    return std::make_shared<table_scheme>(std::move(blocks), block_len);
}

} // namespace gr::oddm
