// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "capture.h"
#include "core/matrix_ops.h"
#include "front_end.h"
#include "hit.h"

#include <array>

namespace gr::oddm::radio {

//! What the preamble of air format 2 says of one CFO.
struct preamble_fit {
    static constexpr int lags = 24;

    hypothesis guess;   //!< Its likelihood is that of the preamble, against noise
    int64_t first_path; //!< The sample of the first lag
    //! For each antenna and lag, the correlation's energy. Noise gives 1 on average.
    std::vector<std::array<float, lags>> energies;
};

//! The log-likelihood ratio of paths of any one power against none, where `lags` lags
//! have this energy together.
float paths_likelihood(float energy, int lags);

/*!
 * Fits the whole preamble of air format 2 at every CFO and over all its paths at once, so
 * that no two peaks need to be paired. docs/receiver.md derives it.
 */
class chirp_fit
{
public:
    //! In symbols from a hit: the first and the last that fit() may read.
    static constexpr int first_read = -chirp_len - 50, last_read = 3 * chirp_len + 56;

    explicit chirp_fit(const pulse& pulse);

    //! The likeliest few, the best first. If the hit `is_promising` and one chirp may lie
    //! in a fade, it also tries all that the other chirp alone leaves open.
    std::vector<preamble_fit>
    fit(const preamble_hit& hit, bool is_promising, const stream_reader& read);

private:
    static constexpr int first_lag = -30;
    static constexpr int all_lags = 64;
    static constexpr int span = 2 * chirp_len + all_lags;

    //! Scaled so that their correlation with the preamble has unit power in noise.
    const sample* symbols(const sample* raw, double cfo);
    const antenna_samples& samples_at(const preamble_hit& hit,
                                      const stream_reader& read) const
    {
        return read((hit.symbol + first_lag) * d_sps,
                    d_front_end.input_len(span + 1),
                    hit.inverted);
    }
    //! Adds the CFOs at which the likelihood peaks, with that as their score.
    void scan(preamble_hit hit,
              const antenna_samples& samples,
              std::vector<preamble_hit>& peaks);
    preamble_fit fit_at(const preamble_hit& hit, const antenna_samples& samples);

    dsp::matrix_ops d_matrix = dsp::matrix_ops::select();
    dsp::stream_ops d_ops = dsp::stream_ops::select();
    int d_sps;
    std::vector<sample> d_conjugated;
    front_end d_front_end;
    std::vector<sample> d_symbols;
    float d_energy = 0; //!< Of a preamble's length of those, before they were scaled
    std::vector<sample> d_turns;   //!< [fine offset][chunk]
    std::vector<sample> d_phasors; //!< [offset], from the falling chirp to the rising one
};

} // namespace gr::oddm::radio
