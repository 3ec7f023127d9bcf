// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble_search.h"

#include "air/format1.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

// Starts are tried this many symbols apart, each with the paths of a window of groups.
constexpr int group = 4;
constexpr int window = 4;
constexpr int period = preamble_period / group;
constexpr int repeats = int(preamble_changes.size());

// A clean preamble scores nearly 1 and one at 0 dB about 0.4. Noise scores 0.024 RMS.
constexpr double threshold = 0.16;

// Five of the eight products must each bring this share of their mean. Pilots that
// resemble the preamble fill only a few.
constexpr double least_support = 0.15;

} // namespace

preamble_search::preamble_search(int block_len)
    : d_groups((block_len - preamble_period) / group),
      d_hop(block_len - search_block::overlap)
{
    std::vector<sample> sequence = preamble();
    for (polarity& sums : d_polarities) {
        sums.reference =
            search_block::reference(sequence.data(), preamble_period, block_len);
        for (auto* values : { &sums.products[0],
                              &sums.products[1],
                              &sums.sum[0],
                              &sums.sum[1],
                              &sums.energy })
            values->resize(d_groups);
        for (sample& symbol : sequence)
            symbol = std::conj(symbol);
    }
}

void preamble_search::accumulate(std::vector<search_block>& antennas, polarity& sums)
{
    auto& [real, imag, energies] = d_terms;
    for (auto& terms : d_terms)
        terms.assign(d_groups + period, 0);
    for (search_block& block : antennas)
        if (!block.is_silent())
            d_ops.add_lag_products(real.data(),
                                   imag.data(),
                                   energies.data(),
                                   block.correlate(sums.reference),
                                   preamble_period,
                                   d_groups);
    float ones[period], changes[repeats];
    std::fill_n(ones, period, 1);
    std::copy_n(preamble_changes.begin(), repeats, changes);
    for (const int part : { 0, 1 }) {
        d_ops.comb(
            sums.products[part].data(), d_terms[part].data(), d_groups, ones, window, 1);
        d_ops.comb(sums.sum[part].data(),
                   sums.products[part].data(),
                   d_hop / group,
                   changes,
                   repeats,
                   period);
    }
    // The strongest repeat, so that the edge of a burst does not pass for a preamble.
    d_ops.comb(real.data(), energies.data(), d_groups, ones, period, 1);
    d_ops.largest(sums.energy.data(), real.data(), d_hop / group, repeats + 1, period);
    sums.least_energy = 1e-12f * std::reduce(energies.begin(), energies.end());
}

void preamble_search::judge(
    const polarity& sums, int g, int64_t symbol, bool inverted, best_hit& best)
{
    const std::complex<double> sum(sums.sum[0][g], sums.sum[1][g]);
    const double score =
        std::norm(sum) /
        std::pow(repeats * double(std::max(sums.energy[g], sums.least_energy)), 2);
    const auto product = [&](int i) {
        return double(preamble_changes[i]) *
               std::complex<double>(sums.products[0][g + i * period],
                                    sums.products[1][g + i * period]);
    };
    int support = 0;
    for (int i = 0; i < repeats; i++)
        support += (product(i) * std::conj(sum)).real() >
                   least_support * std::norm(sum) / repeats;
    if (score > threshold * threshold && support > repeats / 2 && best.would_take(score))
        best.take({ 1,
                    symbol,
                    (inverted ? -1 : 1) * std::arg(sum) / (2 * dsp::pi * preamble_period),
                    inverted,
                    score });
}

best_hit preamble_search::no_hit() { return best_hit(preamble_len); }

void preamble_search::search(std::vector<search_block>& antennas,
                             int64_t first,
                             best_hit& best,
                             std::vector<preamble_hit>& hits)
{
    for (polarity& sums : d_polarities)
        accumulate(antennas, sums);
    for (int g = 0; g < d_hop / group; g++) {
        best.advance(first + g * group, hits);
        for (const bool inverted : { false, true }) {
            const polarity& sums = d_polarities[inverted];
            if (std::abs(sums.sum[0][g]) + std::abs(sums.sum[1][g]) >
                float(threshold * repeats) * sums.energy[g])
                judge(sums, g, first + g * group, inverted, best);
        }
    }
}

} // namespace gr::oddm::radio
