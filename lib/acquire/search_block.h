// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "core/stream_ops.h"

namespace gr::oddm::radio {

/*!
 * A block of one antenna's matched-filtered symbols, ready to be correlated with
 * preambles, whatever its level. DC and steady tones are cut out of its spectrum, or they
 * would hide a burst by raising the power that it is judged against.
 */
class search_block
{
public:
    //! How many symbols each block shares with the next.
    static constexpr int overlap = 512;
    static constexpr int stretch = 64;

    //! block_len is 1024 or more.
    explicit search_block(int block_len);

    //! What correlate() takes for a sequence of symbols.
    static std::vector<sample>
    reference(const sample* sequence, int count, int block_len);

    //! Where the next symbols go. prepare() must follow.
    sample* block() { return d_fft.in(); }
    void prepare();

    bool is_silent() const { return d_silent; }
    bool saw_tone() const { return d_saw_tone; }
    //! Of each stretch of the block, as it came.
    const std::vector<float>& energies() const { return d_energies; }
    //! The correlation at each start. It lasts until the next call.
    const sample* correlate(const std::vector<sample>& reference);

private:
    //! Turns down what is far louder than the rest of the block, for the steps in the
    //! spectrum would smear it over a weak burst beside it.
    void level();

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    int d_block_len;
    dsp::fft d_fft;
    std::vector<sample> d_spectrum;
    std::vector<float> d_powers;
    std::vector<float> d_energies;
    float d_scale = 0;
    bool d_silent = true;
    bool d_saw_tone = false;
};

} // namespace gr::oddm::radio
