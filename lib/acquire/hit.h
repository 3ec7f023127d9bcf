// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::oddm::radio {

//! Where a preamble may lie: its strong paths start within about 16 symbols of `symbol`.
struct preamble_hit {
    enum grade { weak, usual, strong, beyond_doubt };

    int format;
    int64_t symbol;
    //! In cycles a symbol, once an inverted spectrum is put right. Format 1 shows it
    //! modulo 1/48, and format 2 to within 1/16.
    double cfo;
    bool inverted;
    double score;
    //! Noise gives weak hits all the time, usual ones 100 times a second, and no strong
    //! one.
    grade level = strong;
    bool first_chirp_leads =
        false; //!< In format 2, whether it scores more than the second
};

//! Keeps the best of the hits that lie within `reach` symbols of each other.
class best_hit
{
public:
    explicit best_hit(int reach) : d_reach(reach) {}

    //! The search has come to this symbol.
    void advance(int64_t symbol, std::vector<preamble_hit>& hits)
    {
        if (d_best && symbol > d_best->symbol + d_reach) {
            hits.push_back(*d_best);
            d_best.reset();
        }
    }
    bool is_pending() const { return d_best && d_best->level > preamble_hit::weak; }
    bool would_take(double score) const { return !d_best || score > d_best->score; }
    void take(const preamble_hit& hit) { d_best = hit; }

private:
    int d_reach;
    std::optional<preamble_hit> d_best;
};

} // namespace gr::oddm::radio
