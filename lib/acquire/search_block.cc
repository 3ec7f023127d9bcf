// SPDX-License-Identifier: GPL-3.0-or-later
#include "search_block.h"

#include "interference.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

// A bin this far above the floor of a block's spectrum holds a tone.
constexpr float tone_ratio = 20;
// No stretch of a block keeps more than this many times the energy of the weakest.

constexpr float most_contrast = 100;
constexpr float silence = 1e-30f;

} // namespace

search_block::search_block(int block_len)
    : d_block_len(block_len), d_fft(block_len), d_powers(block_len)
{
}

std::vector<sample>
search_block::reference(const sample* sequence, int count, int block_len)
{
    dsp::fft transform(block_len);
    std::copy_n(sequence, count, transform.in());
    transform.forward();
    std::vector<sample> result(block_len);
    std::transform(transform.out(),
                   transform.out() + block_len,
                   result.begin(),
                   [](sample x) { return std::conj(x); });
    return result;
}

void search_block::level()
{
    std::vector<float>& energies = d_energies;
    energies.resize(d_block_len / stretch);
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

void search_block::prepare()
{
    level();
    d_fft.forward();
    const sample* spectrum = d_fft.out();
    std::fill(d_powers.begin(), d_powers.end(), 0.0f);
    d_ops.add_powers(d_powers.data(), spectrum, d_block_len, 1);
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
    const bool has_peaks = std::count_if(
        d_powers.begin(), d_powers.end(), [=](float p) { return p > limit; });
    d_saw_tone = false;
    for (int k = 0; has_peaks && k < d_block_len; k++)
        d_saw_tone |= d_powers[k] > limit && is_tone(d_powers, k);
    for (int round = 0; has_peaks && round < 8; round++)
        floor = mean_up_to(4 * floor);
    d_silent = !(floor > 1e-35f);
    d_scale = d_silent ? 0 : 1 / std::sqrt(floor);
    dsp::assign(d_spectrum, spectrum, d_block_len);
    d_spectrum[0] = 0;
    for (int k = 0; has_peaks && k < d_block_len; k++)
        if (d_powers[k] > tone_ratio / 2 * floor)
            d_spectrum[k] = 0;
}

const sample* search_block::correlate(const std::vector<sample>& reference)
{
    d_ops.products(d_fft.in(), d_spectrum.data(), reference.data(), d_block_len, d_scale);
    d_fft.inverse();
    return d_fft.out();
}

} // namespace gr::oddm::radio
