// SPDX-License-Identifier: GPL-3.0-or-later
// Maximum-likelihood detection of a whole frame, by trying every one.
#include "equalizer.h"

#include "core/checks.h"
#include "modulation/enumeration.h"

namespace gr::oddm::dsp {

namespace {

using value = std::complex<double>;

class ml final : public equalizer
{
public:
    int run(soft_frame& f, int) override
    {
        const scheme& rows = *f.content[0].scheme;
        if (d_blocks.empty())
            d_blocks = all_blocks(rows);
        const int data_rows = int(
            std::count_if(f.content.begin(), f.content.end(), [](const row_content& c) {
                return c.scheme;
            }));
        d_size = f.branch_count() * f.m * f.n;
        d_block_len = rows.block_len();
        d_block_bits = rows.bits_per_block();
        d_depth = data_rows * f.n / d_block_len;
        d_bits = d_depth * d_block_bits;
        d_precision = 1 / f.noise_var;
        describe(f, data_rows);
        d_metrics.resize(std::size_t(1) << d_bits);
        search(0, 0);

        d_best.resize(d_bits);
        write_label(best_label(d_metrics.data(), 1 << d_bits), d_bits, d_best.data());
        d_llrs.clear();
        std::vector<sample> symbols(data_rows * f.n);
        rows.map(d_best.data(), d_depth, symbols.data());
        for (int row = 0; row < data_rows; row++)
            f.observed.load(row, &symbols[row * f.n]);
        return 1;
    }

    void decide(soft_frame& f, int row, uint8_t* bits, float* llrs) override
    {
        const int count = f.n / d_block_len * d_block_bits;
        if (bits)
            std::copy_n(&d_best[row * count], count, bits);
        if (!llrs)
            return;
        if (d_llrs.empty()) {
            d_llrs.resize(d_bits);
            label_llrs(d_metrics.data(), d_bits, d_llrs.data());
        }
        std::copy_n(&d_llrs[row * count], count, llrs);
    }

private:
    //! What each grid symbol adds to the received samples, and those less the pilots.
    void describe(const soft_frame& f, int data_rows)
    {
        d_responses.assign(std::size_t(data_rows) * f.n * d_size, 0);
        d_residuals.assign((d_depth + 1) * d_size, 0);
        const int size = f.m * f.n;
        for (int q = 0; q < d_size; q++) {
            const branch& b = f.branches[q / size];
            const int row = q % f.m, slot = q % size / f.m;
            d_residuals[q] += b.received.get(row, slot);
            for (int k = 0; k < b.channel.count(); k++) {
                const value gain = b.channel.gain(row, k, slot);
                const int received = q / size * size + (q + f.delays()[k]) % size;
                if (row >= data_rows)
                    d_residuals[received] -= gain * value(f.mean.get(row, slot));
                for (int bin = 0; row < data_rows && bin < f.n; bin++)
                    d_responses[(row * f.n + bin) * d_size + received] +=
                        gain * std::polar(1 / std::sqrt(f.n), 2 * pi * bin * slot / f.n);
            }
        }
    }

    //! Tries every label of one block, after those before it have spelt `earlier`.
    void search(int block, int earlier)
    {
        const value* residual = &d_residuals[block * d_size];
        if (block == d_depth) {
            double distance = 0;
            for (int q = 0; q < d_size; q++)
                distance += residual[q].real() * residual[q].real() +
                            residual[q].imag() * residual[q].imag();
            d_metrics[earlier] = -distance * d_precision;
            return;
        }
        value* next = &d_residuals[(block + 1) * d_size];
        for (int label = 0; label < 1 << d_block_bits; label++) {
            std::copy_n(residual, d_size, next);
            for (int k = 0; k < d_block_len; k++) {
                const value symbol = d_blocks[std::size_t(label) * d_block_len + k];
                const value* response = &d_responses[(block * d_block_len + k) * d_size];
                for (int q = 0; q < d_size; q++)
                    next[q] -= response[q] * symbol;
            }
            search(block + 1, earlier << d_block_bits | label);
        }
    }

    int d_size = 0;
    int d_block_len = 0;
    int d_block_bits = 0;
    int d_depth = 0;
    int d_bits = 0;
    double d_precision = 0;
    std::vector<sample> d_blocks;
    std::vector<value> d_responses;
    std::vector<value> d_residuals;
    std::vector<double> d_metrics;
    std::vector<uint8_t> d_best;
    std::vector<float> d_llrs;
};

} // namespace

std::unique_ptr<equalizer> make_ml(const detector_setup& setup)
{
    if (setup.bits > max_ml_bits || setup.m * setup.n > max_ml_symbols)
        refuse("ml tries every frame, so it takes at most ",
               max_ml_bits,
               " bits in ",
               max_ml_symbols,
               " symbols, not ",
               setup.bits,
               " in ",
               setup.m * setup.n,
               "; use a smaller frame, or auto");
    return std::make_unique<ml>();
}

} // namespace gr::oddm::dsp
