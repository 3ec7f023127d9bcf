// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble_search.h"

#include "radio/format/layout.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

// Starts are tried this many symbols apart, each with the paths of a window of groups.
constexpr int group = 4;
constexpr int window = 4;
constexpr int period = preamble_period / group;

// A clean preamble scores nearly 1 and one at 0 dB about 0.4. Noise scores 0.024 RMS.
constexpr double threshold = 0.16;

// Five of the eight products must each bring this share of their mean. Pilots that
// resemble the preamble fill only a few.
constexpr double least_support = 0.15;

} // namespace

preamble_search::preamble_search(int block_len)
    : d_hop(block_len - search_block::overlap), d_best(preamble_len)
{
    std::vector<sample> sequence = preamble();
    for (polarity& sums : d_polarities) {
        sums.reference =
            search_block::reference(sequence.data(), preamble_period, block_len);
        sums.products.resize((block_len - preamble_period) / group + 1);
        sums.energies.resize(sums.products.size());
        for (sample& symbol : sequence)
            symbol = std::conj(symbol);
    }
}

void preamble_search::accumulate(std::vector<search_block>& antennas, polarity& sums)
{
    std::fill(sums.products.begin(), sums.products.end(), 0);
    std::fill(sums.energies.begin(), sums.energies.end(), 0);
    for (search_block& block : antennas) {
        if (block.is_silent())
            continue;
        const sample* c = block.correlate(sums.reference);
        std::complex<double> products;
        double energies = 0;
        for (std::size_t g = 1; g < sums.products.size(); g++) {
            sample product;
            float energy = 0;
            for (int i = 0; i < group; i++, c++) {
                product += c[preamble_period] * std::conj(c[0]);
                energy += std::norm(c[0]);
            }
            sums.products[g] += products += product;
            sums.energies[g] += energies += energy;
        }
    }
}

void preamble_search::judge(const polarity& sums, int g, int64_t symbol, bool inverted)
{
    constexpr int repeats = int(preamble_changes.size());
    const auto product = [&](int i) {
        return double(preamble_changes[i]) *
               (sums.products[g + i * period + window] - sums.products[g + i * period]);
    };
    const auto energy_of = [&](int i) {
        return sums.energies[g + (i + 1) * period] - sums.energies[g + i * period];
    };
    std::complex<double> sum;
    for (int i = 0; i < repeats; i++)
        sum += product(i);
    // The strongest repeat, so that the edge of a burst does not pass for a preamble.
    double energy = 1e-12 * sums.energies.back();
    for (int i = 0; i <= repeats; i++)
        if (!(std::norm(sum) >
              std::pow(threshold * repeats * (energy = std::max(energy, energy_of(i))),
                       2)))
            return;
    const double score = std::norm(sum) / std::pow(repeats * energy, 2);
    int support = 0;
    for (int i = 0; i < repeats; i++)
        support += (product(i) * std::conj(sum)).real() >
                   least_support * std::norm(sum) / repeats;
    if (support > repeats / 2 && d_best.would_take(score))
        d_best.take(
            { 1,
              symbol,
              (inverted ? -1 : 1) * std::arg(sum) / (2 * dsp::pi * preamble_period),
              inverted,
              score });
}

void preamble_search::search(std::vector<search_block>& antennas,
                             int64_t first,
                             std::vector<preamble_hit>& hits)
{
    for (polarity& sums : d_polarities)
        accumulate(antennas, sums);
    for (int g = 0; g < d_hop / group; g++) {
        d_best.advance(first + g * group, hits);
        for (const bool inverted : { false, true })
            judge(d_polarities[inverted], g, first + g * group, inverted);
    }
}

} // namespace gr::oddm::radio
