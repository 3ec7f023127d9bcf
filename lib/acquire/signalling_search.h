// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chirp_fit.h"

namespace gr::oddm::radio {

/*!
 * Adds the pilots' likelihood of each signalling field to that of each preamble_fit, with
 * no channel estimate. It is a sequential test: it takes in slot after slot until a few
 * hypotheses stand out, so the field has as much time diversity as it needs.
 */
class signalling_search
{
public:
    //! One preamble_fit under test.
    struct trial {
        preamble_fit fit;
        //! For each antenna and lag, ρ/(1 + ρ) for the SNR ρ that a pilot sequence gives
        //! it.
        std::vector<std::array<float, preamble_fit::lags>> weights = {};
        float cost = 0;                 //!< Σ ln(1 + ρ)
        std::vector<float> scores = {}; //!< The pilots' log-likelihood of each field
    };

    //! One burst under search.
    struct state {
        std::vector<trial> trials;
        float least_score = 0; //!< Below it a doubtful burst is given up
        int slots_read = 0;
        bool is_over = false;
        //! Once it is over: the short list, which is empty if there is no burst.
        std::vector<hypothesis> hypotheses = {};
        bool is_signalled = false;
    };

    signalling_search(const format2& rows, const pulse& pulse);

    //! If a burst `is_promising`, its first slots may lie in a fade too.
    state begin(std::vector<preamble_fit> fits, bool is_promising) const;
    //! Whether its preamble alone proves a burst.
    static bool is_certain(const state& s);
    //! The samples that the next advance() reads, and those that ends_in_place() does.
    std::pair<int64_t, int64_t> wanted(const state& s) const;
    std::pair<int64_t, int64_t> last_slots(const state& s) const;
    void advance(state& s, const stream_reader& read);
    //! Whether the last pilots of the likeliest hypothesis lie where they should.
    bool ends_in_place(const state& s, const stream_reader& read);

private:
    using sequence_scores = std::array<float, pilot_sequences>;

    //! The sample of the first path's pilots in a slot. Slot -1 is the cyclic prefix.
    int64_t pilots_at(const trial& t, int slot) const;
    int next_stop(const state& s) const;
    //! The log-likelihood of each sequence against data, for slots [first, last).
    std::vector<sequence_scores>
    score_slots(const trial& t, int first, int last, const stream_reader& read);
    void decide(state& s) const;

    dsp::matrix_ops d_matrix = dsp::matrix_ops::select();
    dsp::stream_ops d_ops = dsp::stream_ops::select();
    format2 d_format;
    int d_sps;
    std::vector<sample> d_conjugated; //!< All sequences
    std::vector<signalling> d_fields;
    std::vector<uint8_t> d_sequences; //!< [slot + 1][field], or pilot_sequences for none
    front_end d_front_end;
};

} // namespace gr::oddm::radio
