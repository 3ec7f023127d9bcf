// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble_search.h"

#include "radio/format/layout.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

// Starts are tried this many symbols apart, each with the paths of a window of groups.
constexpr int group = 4;
constexpr int window = 4;
constexpr int period = preamble_period / group;

// A clean preamble scores nearly 1 and one at 0 dB about 0.4. Noise scores 0.024 RMS.
constexpr double threshold = 0.16;

// A bin this far above the floor of a block's spectrum holds a tone.
constexpr float tone_ratio = 20;
// No stretch of a block keeps more than this many times the energy of the weakest.
constexpr int stretch = 64;
constexpr float most_contrast = 100;
constexpr float silence = 1e-30f;

} // namespace

preamble_search::preamble_search(int block_len)
    : d_block_len(block_len),
      d_fft(block_len),
      d_powers(block_len),
      d_products((block_len - preamble_period) / group + 1),
      d_energies(d_products.size())
{
    std::copy_n(preamble().begin(), preamble_period, d_fft.in());
    d_fft.forward();
    for (int k = 0; k < block_len; k++)
        d_reference.push_back(std::conj(d_fft.out()[k]));
}

void preamble_search::level()
{
    std::vector<float> energies(d_block_len / stretch);
    float weakest = HUGE_VALF;
    for (int i = 0; i < d_block_len / stretch; i++)
        if ((energies[i] = d_ops.energy(block() + i * stretch, stretch)) > silence)
            weakest = std::min(weakest, energies[i]);
    for (int i = 0; i < d_block_len / stretch; i++)
        if (energies[i] > most_contrast * weakest) {
            const float gain = std::sqrt(most_contrast * weakest / energies[i]);
            for (int k = i * stretch; k < (i + 1) * stretch; k++)
                block()[k] *= gain;
        }
}

bool preamble_search::correlate()
{
    level();
    d_fft.forward();
    const sample* spectrum = d_fft.out();
    std::transform(spectrum, spectrum + d_block_len, d_powers.begin(), [](sample x) {
        return std::norm(x);
    });
    d_powers[0] = 0; // DC
    const auto mean_up_to = [&](float limit) {
        return std::transform_reduce(d_powers.begin(),
                                     d_powers.end(),
                                     0.0f,
                                     std::plus(),
                                     [=](float p) { return std::min(p, limit); }) /
               d_block_len;
    };
    float floor = mean_up_to(HUGE_VALF);
    const float limit = tone_ratio * floor;
    d_saw_tone =
        std::any_of(d_powers.begin(), d_powers.end(), [=](float p) { return p > limit; });
    for (int round = 0; d_saw_tone && round < 8; round++)
        floor = mean_up_to(4 * floor);
    if (!(floor > 1e-35f))
        return false;

    const float scale = 1 / std::sqrt(floor);
    for (int k = 0; k < d_block_len; k++)
        d_fft.in()[k] = spectrum[k] * scale * d_reference[k];
    d_fft.in()[0] = 0;
    for (int k = 0; d_saw_tone && k < d_block_len; k++)
        if (d_powers[k] > tone_ratio / 2 * floor)
            d_fft.in()[k] = 0;
    d_fft.inverse();
    return true;
}

void preamble_search::search(int64_t first, std::vector<preamble_hit>& hits)
{
    const bool heard = correlate();
    const sample* c = d_fft.out();
    for (std::size_t g = 0; heard && g + 1 < d_products.size(); g++) {
        sample product;
        float energy = 0;
        for (int i = 0; i < group; i++, c++) {
            product += c[preamble_period] * std::conj(c[0]);
            energy += std::norm(c[0]);
        }
        d_products[g + 1] = d_products[g] + std::complex<double>(product);
        d_energies[g + 1] = d_energies[g] + energy;
    }
    for (int g = 0; g < hop() / group; g++) {
        const int64_t symbol = first + g * group;
        if (d_best && symbol > d_best->symbol + preamble_len) {
            hits.push_back(*d_best);
            d_best.reset();
        }
        if (!heard)
            continue;
        std::complex<double> sum;
        int at = g;
        // The strongest repeat, so that the edge of a burst does not pass for a preamble.
        double energy = 1e-12 * d_energies.back();
        for (int change : preamble_changes) {
            sum += double(change) * (d_products[at + window] - d_products[at]);
            energy = std::max(energy, d_energies[at + period] - d_energies[at]);
            at += period;
        }
        energy = std::max(energy, d_energies[at + period] - d_energies[at]);
        const double score =
            std::norm(sum) / std::pow(preamble_changes.size() * energy, 2);
        if (score > threshold * threshold && (!d_best || score > d_best_score)) {
            d_best = { symbol, std::arg(sum) / (2 * dsp::pi * preamble_period) };
            d_best_score = score;
        }
    }
}

} // namespace gr::oddm::radio
