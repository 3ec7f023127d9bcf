// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference.h"

#include "dc_tracker.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

// The spectrum has cells of 1/128 of the symbol rate: 30 kHz at 3.84 Msym/s.
constexpr int cells_a_symbol_rate = 128;
constexpr int bins_a_cell = 4;
// A cell is judged against the median of this many on either side. Frequency-selective
// fading stays below the ratio, and so does a spectrum averaged over a single transform.
constexpr int cells_aside = 20;
constexpr float narrow_ratio = 8;
constexpr float skirt_ratio = 2.5f;

// Power is judged in spans of this many symbols, against the medians of `spans_aside` on
// either side. So a pulse may last 380 symbols, and the shortest burst is safe. Within
// one burst it is judged against the median of all, and may last longer.
constexpr int span_symbols = 16;
constexpr int spans_aside = 48;
constexpr float pulse_ratio = 12;
constexpr float edge_ratio = 3;

constexpr int most_tones = 4;

float median(std::vector<float> values)
{
    if (values.empty())
        return 0;
    std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
    return values[values.size() / 2];
}

//! The power around span i, or infinity if that span surely is no pulse.
float level_around(const std::vector<float>& energies, int i)
{
    const int count = int(energies.size()), before = std::min(i, spans_aside),
              after = std::min(count - 1 - i, spans_aside);
    const auto probe = [&](int sign) {
        float least = HUGE_VALF;
        for (const int distance :
             { spans_aside / 3, spans_aside / 2, spans_aside * 2 / 3 })
            least =
                std::min(least, energies[std::clamp(i + sign * distance, 0, count - 1)]);
        return least;
    };
    // Near an end there is too little to tell a pulse from the edge of a burst.
    if (std::min(before, after) < 2 ||
        !(energies[i] > pulse_ratio / 3 * std::max(probe(-1), probe(1))))
        return HUGE_VALF;
    const auto here = energies.begin() + i;
    // Counting is much quicker than a median, and clears the spans at a burst's edges.
    const auto stands_out = [&](auto first, int size) {
        return std::count_if(first, first + size, [&](float other) {
                   return pulse_ratio * other < *here;
               }) > size / 2;
    };
    return stands_out(here - before, before) && stands_out(here + 1, after)
               ? std::max(median({ here - before, here }),
                          median({ here + 1, here + 1 + after }))
               : HUGE_VALF;
}

} // namespace

bool is_tone(const std::vector<float>& powers, int bin)
{
    // Noise exceeds 25 times the mean of 50 other bins with a probability of 2e-9.
    constexpr int near = 4, far = 29;
    const int count = int(powers.size());
    float sum = 0;
    for (int i = near; i < far; i++)
        sum += powers[dsp::wrap(bin - i, count)] + powers[dsp::wrap(bin + i, count)];
    return powers[bin] > 25 * sum / (2 * (far - near));
}

interference_filter::interference_filter(const pulse& pulse)
    : d_sps(pulse.sps()), d_size(cells_a_symbol_rate * bins_a_cell * d_sps), d_fft(d_size)
{
    for (int i = 0; i < d_size; i++)
        d_window.push_back(float(std::pow(std::sin(dsp::pi * (i + 0.5) / d_size), 2)));
}

interference_filter::findings interference_filter::clean(std::vector<sample>& samples,
                                                         const burst_context* burst)
{
    findings found;
    if (int(samples.size()) >= d_size) {
        std::vector<float> powers = spectrum(samples);
        std::vector<bool> cells = narrow_signals(powers, nullptr);
        // A notch takes some of the signal too, so a steady tone is better subtracted.
        int tones = 0;
        if (burst && (burst->has_tone || std::count(cells.begin(), cells.end(), true)))
            while (tones < most_tones && cancel_tone(samples))
                tones++;
        if (tones > 0)
            powers = spectrum(samples);
        if (burst && std::count(cells.begin(), cells.end(), true))
            cells = narrow_signals(powers, burst);
        found.excised =
            double(std::count(cells.begin(), cells.end(), true)) / cells_a_symbol_rate;
        if (found.excised > 0)
            notch(samples, cells);
    }
    blank(samples, burst, found);
    return found;
}

bool interference_filter::cancel_tone(std::vector<sample>& samples) const
{
    const auto [first, last] = trimmed(samples.data(), samples.size());
    const std::size_t count = last - first, half = count / 2;
    if (int(count) < d_size)
        return false;
    const int bins = 2 << std::ilogb(double(count));
    dsp::fft transform(bins);
    std::copy(first, last, transform.in());
    transform.forward();
    std::vector<float> powers(bins);
    d_ops.add_powers(powers.data(), transform.out(), bins, 1);
    const float least = 25 * d_ops.energy(first, count);
    int peak = -1;
    for (int k = 0; k < bins; k++)
        if (powers[k] > (peak < 0 ? least : powers[peak]) && is_tone(powers, k))
            peak = k;
    if (peak < 0)
        return false;
    // What is left of the frequency shows as a phase step between the two halves.
    double cycles = double(peak) / bins;
    std::vector<sample> tone(count);
    for (int round = 0; round < 2; round++) {
        d_ops.tone(tone.data(), count, cycles);
        const sample early = d_ops.correlate(first, tone.data(), half),
                     late = d_ops.correlate(first + half, &tone[half], half);
        cycles += std::arg(late * std::conj(early)) / (2 * dsp::pi * half);
    }
    d_ops.tone(tone.data(), count, cycles);
    d_ops.add_scaled(first,
                     tone.data(),
                     count,
                     d_ops.correlate(first, tone.data(), count) / -float(count));
    return true;
}

std::vector<float> interference_filter::spectrum(const std::vector<sample>& samples)
{
    // No stretch counts for much more than the typical one, or a pulse would hide the
    // rest.
    std::vector<float> energies;
    const std::size_t hop = d_size * (int(samples.size()) < 6 * d_size ? 1 : 2);
    for (std::size_t first = 0; first + d_size <= samples.size(); first += hop)
        energies.push_back(d_ops.energy(&samples[first], d_size));
    const float typical = median(energies);
    std::vector<float> powers(d_size), cells(d_size / bins_a_cell);
    for (std::size_t i = 0; typical > 1e-30f && i < energies.size(); i++) {
        d_ops.weigh(d_fft.in(), &samples[i * hop], d_window.data(), d_size);
        d_fft.forward();
        d_ops.add_powers(
            powers.data(), d_fft.out(), d_size, 1 / std::max(energies[i], typical));
    }
    for (std::size_t cell = 0; cell < cells.size(); cell++)
        cells[cell] = std::accumulate(
            &powers[cell * bins_a_cell], &powers[cell * bins_a_cell] + bins_a_cell, 0.0f);
    return cells;
}

std::vector<bool> interference_filter::narrow_signals(const std::vector<float>& cells,
                                                      const burst_context* burst) const
{
    const int count = int(cells.size()),
              reach = std::min(count / 2, cells_a_symbol_rate * 3 / 4);
    const auto at = [&](int cell) { return cells[dsp::wrap(cell, count)]; };
    std::vector<float> around;
    around.reserve(cells_a_symbol_rate);
    for (int cell = -cells_a_symbol_rate / 2; cell < cells_a_symbol_rate / 2; cell++)
        around.push_back(at(cell));
    const float in_band = median(around);
    std::vector<bool> marked(count);
    for (int cell = -reach; cell < reach; cell++) {
        if (!(at(cell) > narrow_ratio / 2 * in_band) || marked[dsp::wrap(cell, count)])
            continue;
        around.clear();
        for (int other = cell - cells_aside; other <= cell + cells_aside; other++)
            around.push_back(at(other));
        const float level = std::max(median(around), in_band / 2);
        if (!(at(cell) > narrow_ratio * level))
            continue;
        int low = cell, high = cell;
        while (cell - low < cells_aside && at(low - 1) > skirt_ratio * level)
            low--;
        while (high - cell < cells_aside && at(high + 1) > skirt_ratio * level)
            high++;
        float sum = 0;
        for (int other = low; other <= high; other++)
            sum += at(other);
        const bool is_channel =
            burst && burst->is_channel(double(low) / cells_a_symbol_rate,
                                       (high + 1.0) / cells_a_symbol_rate,
                                       sum / (high - low + 1) / in_band);
        for (int other = low; other <= high && !is_channel; other++)
            marked[dsp::wrap(other, count)] = true;
        cell = high;
    }
    return marked;
}

void interference_filter::notch(std::vector<sample>& samples,
                                const std::vector<bool>& cells) const
{
    const int count = int(cells.size()),
              size = 2 << std::ilogb(double(samples.size() + 4 * count));
    dsp::fft transform(size);
    std::copy(samples.begin(), samples.end(), transform.in());
    transform.forward();
    d_ops.affine(transform.in(), transform.out(), size, 1.0f / float(size), 0);
    // Cell c holds the bins from c·bins_a_cell on. The edges rise over one cell, so that
    // a pulse does not ring for long.
    const double width = double(size) / count;
    for (int cell = 0; cell < count; cell++) {
        const bool before = cells[(cell + count - 1) % count],
                   after = cells[(cell + 1) % count];
        const double first = (cell - 0.5 / bins_a_cell) * width;
        for (auto k = int(std::ceil(first));
             (cells[cell] || before || after) && k < first + width;
             k++) {
            const float rise =
                cells[cell]
                    ? 0
                    : 0.5f - 0.5f * std::cos(float(dsp::pi * (k - first) / width));
            transform.in()[dsp::wrap(k, size)] *=
                cells[cell] ? 0 : (before ? rise : 1) * (after ? 1 - rise : 1);
        }
    }
    transform.inverse();
    std::copy_n(transform.out(), samples.size(), samples.begin());
}

void interference_filter::blank(std::vector<sample>& samples,
                                bool one_burst,
                                findings& found) const
{
    const int span = span_symbols * d_sps, count = int(samples.size()) / span;
    std::vector<float> energies(count);
    for (int i = 0; i < count; i++)
        energies[i] = d_ops.energy(&samples[i * span], span);
    const auto [least, most] = std::minmax_element(energies.begin(), energies.end());
    if (count == 0 || !(*most > pulse_ratio * *least))
        return;
    // The median is only needed if some span may stand out from it.
    const auto is_faint = [&](float energy) { return pulse_ratio * energy < *most; };
    if (one_burst &&
        std::count_if(energies.begin(), energies.end(), is_faint) <= count / 2)
        return;
    const float overall = one_burst ? median(energies) : 0;
    const int longest = one_burst ? count : spans_aside;
    for (int i = 0; i < count; i++) {
        const float level = one_burst ? overall : level_around(energies, i);
        if (!(energies[i] > pulse_ratio * level) || level == 0)
            continue;
        int first = i;
        while (first > 0 && i - first < longest &&
               energies[first - 1] > edge_ratio * level)
            first--;
        while (i + 1 < count && i - first < longest &&
               energies[i + 1] > edge_ratio * level)
            i++;
        // Fading rises over many spans, and a pulse within two.
        const auto is_edge = [&](int outside, int step) {
            return outside >= 0 && outside < count &&
                   std::max(energies[outside + step],
                            energies[std::clamp(outside + 2 * step, first, i)]) >
                       pulse_ratio / 2 * std::max(energies[outside], level);
        };
        if (!is_edge(first - 1, 1) && !is_edge(i + 1, -1))
            continue;
        // A pulse's first and last samples may lie in spans that they hardly raise.
        const int margin = 2 * d_sps, begin = std::max(first * span - margin, 0),
                  end = i + 1 < count ? (i + 1) * span + margin : int(samples.size());
        std::fill(samples.begin() + begin, samples.begin() + end, sample());
        found.blanked.emplace_back(begin, end);
    }
}

} // namespace gr::oddm::radio
