// SPDX-License-Identifier: GPL-3.0-or-later
#include "tuned_burst.h"

#include "dc_tracker.h"

#include <algorithm>
#include <numeric>

namespace gr::oddm::radio {

int tuned_burst::offset_of(const capture& burst, std::size_t antenna)
{
    // Four lags of noise reach 40 times their mean at one of 10¹³ places.
    constexpr int window = 4, reach = capture::most_skew, lags = 2 * reach;
    constexpr float least_ratio = 40, least_lead = 4;
    const auto ops = dsp::stream_ops::select();
    std::vector<sample> reference = d_layout->preamble, correlation(lags);
    const int count = lags + int(reference.size());
    std::vector<sample> x(d_front_end.input_len(count)), symbols(count);
    const sample* raw =
        &burst.samples[antenna][d_hypothesis.start - burst.first - reach * d_pulse.sps()];
    subtract(ops, x.data(), raw, x.size(), dc_of(ops, raw, x.size()).mean);
    // Conjugating both sides leaves the energies as they are.
    for (sample& symbol : reference)
        symbol = d_hypothesis.inverted ? symbol : std::conj(symbol);
    d_front_end.symbols(x.data(),
                        count,
                        d_hypothesis.cfo * (d_hypothesis.inverted ? -1 : 1),
                        symbols.data());
    dsp::matrix_ops::select().filter(correlation.data(),
                                     lags,
                                     symbols.data(),
                                     reference.data(),
                                     int(reference.size()));

    std::vector<float> energies(lags), windows(lags - window);
    ops.add_powers(energies.data(), correlation.data(), lags, 1);
    for (int i = 0; i < lags - window; i++)
        windows[i] = std::reduce(&energies[i], &energies[i + window]);
    const auto best = std::max_element(windows.begin(), windows.end());
    const float in_place =
        *std::max_element(&windows[reach - conditioner::reach],
                          &windows[reach + conditioner::reach - window]);
    if (!(*best > least_lead * in_place &&
          *best > least_ratio * std::reduce(energies.begin(), energies.end()) / lags))
        return 0;
    const float* first = &energies[best - windows.begin()];
    return int(std::max_element(first, first + window) - &energies[reach]) *
           d_pulse.sps();
}

void tuned_burst::tune(const capture& burst,
                       const hypothesis& h,
                       const burst_layout& layout)
{
    const std::size_t antennas = burst.samples.size();
    d_layout = &layout;
    d_hypothesis = h;
    d_sync.emplace(layout);
    d_offsets.assign(antennas, 0);
    for (std::size_t a = 0; a < antennas && antennas > 1; a++)
        d_offsets[a] = offset_of(burst, a);

    const int count = d_sync->input_len();
    d_conditioner.load(
        burst, h, layout, d_sync->margin(), d_offsets, d_front_end.input_len(count + 1));
    d_symbols.resize(antennas);
    for (std::size_t a = 0; a < antennas; a++) {
        d_symbols[a].resize(h.antenna && *h.antenna != int(a) ? 0 : count);
        if (!d_symbols[a].empty())
            d_front_end.symbols(
                d_conditioner.samples(a), count, h.cfo, d_symbols[a].data());
    }
    d_first = d_sync->place_taps(d_symbols) + layout.lead_symbols();
    d_first_sample = h.start + (d_first - d_sync->margin()) * d_pulse.sps();
    d_inputs.clear();
    for (std::size_t a = 0; a < antennas; a++)
        d_inputs.push_back(input_of(a, d_symbols[a]));
}

tuned_burst::input tuned_burst::input_of(std::size_t antenna,
                                         std::vector<sample>& symbols) const
{
    if (symbols.empty())
        return { nullptr, 0 };
    sample* frame = &symbols[d_first];

    return { frame,
             d_layout->pilot_rows,
             d_conditioner.erase(antenna, frame, d_first, d_layout->m, d_layout->n),
             !d_conditioner.is_blanked_before(antenna, d_first) };
}

signal_figures tuned_burst::figures() const
{
    signal_figures found{ d_conditioner.level_db(),
                          d_hypothesis.inverted,
                          d_conditioner.excised(),
                          d_conditioner.blanked() };
    const auto [first, last] = std::minmax_element(d_offsets.begin(), d_offsets.end());
    for (std::size_t a = 0; a < d_offsets.size() && *first != *last; a++)
        found.antenna_offsets.push_back(d_offsets[a] - *first);
    return found;
}

std::function<double(const dsp::doppler_band&)> tuned_burst::band_prior()
{
    // The CFO came from the preamble, so it lies among the paths. In format 1 it is their
    // mean. In format 2 it is a peak, which a null within the preamble moves.
    const double resolution =
        d_layout->m / (d_layout->air_format == 1 ? 8.0 * preamble_len : 2.0 * chirp_len);
    return [of_pilots = d_sync->offset_likelihood(d_symbols),
            resolution](const dsp::doppler_band& band) {
        const double outside =
            std::max(std::abs(band.centre) - dsp::half_widths[band.width], 0.0) /
            resolution;
        return of_pilots(band.centre) - 2 * outside * outside;
    };
}

double tuned_burst::band_reach() const
{
    return 0.6 + (d_layout->air_format == 1 ? 0.4 : 3) *
                     std::min(double(d_layout->m) / (2 * chirp_len), 2.0);
}

tuned_burst::input tuned_burst::excess_band(std::size_t antenna)
{
    d_other.resize(d_symbols[antenna].size());
    if (!d_other.empty())
        d_front_end.excess_band(d_conditioner.samples(antenna),
                                int(d_other.size()),
                                d_hypothesis.cfo,
                                d_other.data());
    return input_of(antenna, d_other);
}

const sample* tuned_burst::at_phase(std::size_t antenna, int phase)
{
    d_other.resize(d_sync->input_len());
    d_front_end.symbols(d_conditioner.samples(antenna) + phase,
                        int(d_other.size()),
                        d_hypothesis.cfo,
                        d_other.data());
    return &d_other[d_first];
}

} // namespace gr::oddm::radio
