// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "core/stream_ops.h"

#include <optional>

namespace gr::oddm::radio {

//! A preamble whose paths start within about 16 symbols after `symbol`.
struct preamble_hit {
    int64_t symbol;
    double shift; //!< Cycles a symbol, within ±1/96: ±40 kHz at 3.84 Msym/s
};

/*!
 * Finds preambles in matched-filtered symbols, whatever their level.
 *
 * It correlates with one period of the preamble, multiplies each result by that a period
 * earlier, and sums these over the paths and, with their known signs, over the repeats.
 * The signs sum to zero, so DC and steady tones cancel. Strong ones are also cut out of
 * the spectrum first, or they would hide a burst by raising the power that it is judged
 * against.
 */
class preamble_search
{
public:
    //! block_len is 1024 or more.
    explicit preamble_search(int block_len);

    int block_len() const { return d_block_len; }
    //! How far each block starts after the last.
    int hop() const { return d_block_len - overlap; }
    //! Where the next block_len() symbols go.
    sample* block() { return d_fft.in(); }

    //! Searches block(), which starts at `first`. Hits come out up to a preamble late.
    void search(int64_t first, std::vector<preamble_hit>& hits);
    //! Whether the last block held a tone.
    bool saw_tone() const { return d_saw_tone; }

private:
    static constexpr int overlap = 512;

    //! Turns down what is far louder than the rest of the block, for the steps in the
    //! spectrum would smear it over a weak burst beside it.
    void level();
    //! Leaves the correlation in d_fft.out(). Returns false for a silent block.
    bool correlate();

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    int d_block_len;
    dsp::fft d_fft;
    std::vector<sample> d_reference;
    std::vector<float> d_powers;
    std::vector<std::complex<double>> d_products;
    std::vector<double> d_energies;
    std::optional<preamble_hit> d_best;
    double d_best_score = 0;
    bool d_saw_tone = false;
};

} // namespace gr::oddm::radio
