// SPDX-License-Identifier: GPL-3.0-or-later
#include "chirp_search.h"

#include "air/format2.h"
#include "core/checks.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

// Starts are tried this many symbols apart, each with the paths of a window of groups.
constexpr int group = 2;
constexpr int window = 2;
constexpr int aside = chirp_len / 2 / group; // the groups on each side that give the mean
// In groups. The peaks move apart by 2·chirp_len·cfo, so this is ±360 kHz at 3.84 Msym/s.
constexpr int most_drift = 12;

//! What a gamma variable of unit scale exceeds with this probability.
float gamma_quantile(int shape, double probability)
{
    for (double x = shape;; x += 0.1) {
        double term = std::exp(-x), tail = 0;
        for (int k = 1; k <= shape; term *= x / k++)
            tail += term;
        if (tail < probability)
            return float(x);
    }
}

//! In noise, the score of one start and drift is a gamma variable. A second has 10⁸ of
//! those, of which about a third are independent. These are the thresholds of each grade.
const std::array<float, 4>& thresholds(int antennas)
{
    static const auto table = [] {
        std::array<std::array<float, 4>, dsp::max_antennas> values{};
        for (int a = 0; a < dsp::max_antennas; a++)
            for (int grade = 0; grade < 4; grade++)
                values[a][grade] =
                    gamma_quantile(2 * group * window * (a + 1),
                                   std::array{ 5e-4, 3e-6, 1e-11, 1e-22 }[grade]);
        return values;
    }();
    return table[antennas - 1];
}

} // namespace

chirp_search::chirp_search(int block_len) : d_block_len(block_len)
{
    const std::vector<sample> preamble = chirp_preamble();
    for (int half = 0; half < 2; half++)
        d_references[half] =
            search_block::reference(&preamble[half * chirp_len], chirp_len, block_len);
}

void chirp_search::add_metric(const sample* c, std::vector<float>& metric)
{
    // The 2·aside + window groups around a start are 3·11 windows.
    static_assert(group == 2 && 2 * aside + window == 3 * 11 * window);
    static constexpr float ones[11] = { 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1 };
    const int groups = d_block_len / group, starts = groups - 2 * aside - window;
    for (auto& sums : d_sums)
        sums.resize(groups);
    float *around = d_sums[0].data(), *windows = d_sums[1].data(),
          *thirds = d_sums[2].data();
    d_ops.pair_energies(around, c, groups);
    const float least = 1e-9f * std::reduce(around, around + groups);
    d_ops.comb(windows, around, groups - window, ones, window, 1);
    d_ops.comb(thirds, windows, groups - 3 * window, ones, 3, window);
    d_ops.comb(around, thirds, starts, ones, 11, 3 * window);
    // A burst's edge gives short correlations that stand out of the silence before it.
    // They do not stand out of what follows a chirp later, of which a fade may leave
    // half.
    constexpr int later = chirp_len / group;
    for (int g = 0; g < starts - later; g++)
        thirds[g] = std::max(around[g], 0.5f * around[g + later]);
    constexpr float gain = group * (2 * aside + window);

    d_ops.add_ratios(
        &metric[aside], windows + aside, thirds, starts - later, gain, least);
}

best_hit chirp_search::no_hit() { return best_hit(2 * chirp_len - 32); }

void chirp_search::search(std::vector<search_block>& antennas,
                          int64_t first,
                          best_hit& best,
                          std::vector<preamble_hit>& hits)
{
    int live = 0;
    for (auto& metric : d_metrics)
        metric.assign(d_block_len / group, 0);
    for (search_block& block : antennas) {
        live += !block.is_silent();
        for (int half = 0; half < 2 && !block.is_silent(); half++)
            add_metric(block.correlate(d_references[half]), d_metrics[half]);
    }
    for (int half = 0; half < 2; half++) {
        d_largest[half].resize(d_block_len / group);
        d_ops.largest(d_largest[half].data(),
                      d_metrics[half].data(),
                      d_block_len / group - 2 * most_drift,
                      2 * most_drift + 1,
                      1);
    }
    const auto [weak, usual, strong, sure] = thresholds(std::max(live, 1));
    const int last = aside + (d_block_len - search_block::overlap) / group;
    for (int g = aside; g < last; g++) {
        const int other = g + chirp_len / group - most_drift;
        const float scores[] = { d_metrics[0][g] + d_largest[1][other],
                                 d_metrics[1][g] + d_largest[0][other] };
        const bool inverted = scores[1] > scores[0];
        const float score = scores[inverted];
        if (score < weak)
            continue;
        best.advance(first + g * group, hits);
        if (!best.would_take(score))
            continue;
        const float* late = &d_metrics[!inverted][other];
        const int drift =
            int(std::max_element(late, late + 2 * most_drift + 1) - late - most_drift) *
            group;
        best.take(
            { 2,
              first + g * group + drift / 2,
              drift / (2.0 * chirp_len),
              inverted,
              score,
              preamble_hit::grade((score > usual) + (score > strong) + (score > sure)),
              2 * d_metrics[inverted][g] > score });
    }
    best.advance(first + last * group, hits);
}

} // namespace gr::oddm::radio
