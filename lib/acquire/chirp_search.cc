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

// For each number of antennas, what a gamma variable of shape 8 an antenna exceeds with
// probability 3e-6.
constexpr std::array<float, dsp::max_antennas> thresholds{ 27.6f, 41.1f, 53.5f, 65.2f };
constexpr float certain_excess = 45;
// In groups: how far from the strongest path the others may lie.
constexpr int spread = 8;

/*!
 * Peaks of different paths would pair up as well as those of one, and give a wrong
 * offset. Only the true drift lays the whole delay profile of one chirp on the other's.
 */
int best_drift(const float* early, const float* middle, float noise)
{
    float above[2 * spread + 1], best_score = -HUGE_VALF;
    for (int i = -spread; i <= spread; i++)
        above[spread + i] = std::max(early[i] - noise, 0.0f);
    int best = 0;
    for (int drift = -most_drift; drift <= most_drift; drift++) {
        const float score = std::inner_product(
            above, above + 2 * spread + 1, middle + drift - spread, 0.0f);
        if (score > best_score) {
            best_score = score;
            best = drift;
        }
    }
    return best;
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
    constexpr float gain = group * (2 * aside + window);
    for (int g = aside - spread; g < aside; g++)
        metric[g] += gain * windows[g] / (least + around[0]);
    d_ops.add_ratios(&metric[aside], windows + aside, around, starts, gain, least);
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
    const float threshold = thresholds[std::max(live, 1) - 1];
    const int last = aside + (d_block_len - search_block::overlap) / group;
    // Each chirp must bring more than noise does on average.
    const float least = 0.27f * threshold + live;
    for (int g = aside; g < last; g++) {
        const int other = g + chirp_len / group - most_drift;
        if (g + 1 < last && std::max(d_metrics[0][g] + d_largest[1][other],
                                     d_metrics[1][g] + d_largest[0][other]) < threshold)
            continue;
        best.advance(first + g * group, hits);
        for (const bool inverted : { false, true }) {
            const float early = d_metrics[inverted][g];
            if (early < least)
                continue;
            const float* middle = &d_metrics[!inverted][g + chirp_len / group];
            const float late = d_largest[!inverted][other];
            if (early + late < threshold || !best.would_take(early + late))
                continue;
            const int drift = best_drift(&d_metrics[inverted][g],
                                         middle,
                                         2.0f * group * window * live) *
                              group;
            const bool is_certain =
                2 * std::min(early, late) > threshold + certain_excess / 2 &&
                early + late > threshold + certain_excess;
            best.take({ 2,
                        first + g * group + drift / 2,
                        drift / (2.0 * chirp_len),
                        inverted,
                        early + late,
                        is_certain });
        }
    }
}

} // namespace gr::oddm::radio
