// SPDX-License-Identifier: GPL-3.0-or-later
// How the joint estimator chooses the Doppler band, and those to try if the frame fails.
#include "joint_estimator.h"

#include "aliases.h"
#include "core/shared_cache.h"

#include <tuple>

namespace gr::oddm::dsp {

namespace {

// The Doppler spread is judged by the strongest taps of all branches: this many for each
// antenna, and as many again.
constexpr int telling_share = 4;
constexpr double most_snapshot_noise = 1.5; // over what the estimate expects
// Fewer pilots than this do not show the Doppler spread, so 0.2 cycles a slot are
// assumed.
constexpr int least_telling_slots = 10;
constexpr doppler_band usual_band{ 0, 8 };
// Failing that: the widest, and then the same around an offset that favoured one edge.
constexpr int widest = int(half_widths.size()) - 1;
constexpr std::array<doppler_band, 5> unusual_bands{ { { 0, widest },
                                                       { 0.3, widest },
                                                       { -0.3, widest },
                                                       { 0.55, widest },
                                                       { -0.55, widest } } };

std::shared_ptr<doppler_filter> band_finder(const time_grid& times, int telling_taps)
{
    static shared_cache<std::tuple<int, double, int>, doppler_filter> cache(1 << 22);
    return cache.get(
        { times.count, times.step, telling_taps }, 30 * times.count * times.count, [&] {
            auto finder = std::make_shared<doppler_filter>(
                times, time_grid{ 0, 1, 1 }, telling_taps);
            // The first search fills its tables, and later ones only read them.
            finder->find_band(std::vector<sample>(times.count * telling_taps).data());
            return finder;
        });
}

} // namespace

doppler_band joint_estimator::find_band(bool from_data, double resolution)
{
    if (!from_data && d_n < least_telling_slots) {
        d_guesses_band = true;
        d_other_bands.assign(unusual_bands.begin(), unusual_bands.end());
        return usual_band;
    }
    const time_grid& times = from_data ? d_solver.data_times() : d_solver.pilot_times();
    // Each tap's snapshots, scaled to unit noise.
    std::vector<std::pair<float, std::vector<sample>>> taps;
    std::vector<sample> of_pilots;
    for (const branch_state& b : d_branches) {
        const auto precisions =
            from_data ? b.problem.e : d_solver.pilot_snapshots(b.problem, of_pilots);
        const auto& snapshots = from_data ? b.problem.z : of_pilots;
        for (int l = 0; l < d_num_taps; l++) {
            auto& [energy, own] = taps.emplace_back(0, std::vector<sample>(times.count));
            const float gain = std::sqrt(precisions[l]);
            for (int i = 0; i < times.count; i++)
                energy += std::norm(own[i] = snapshots[i * d_solver.width() + l] * gain);
        }
    }
    std::stable_sort(taps.begin(), taps.end(), [](const auto& a, const auto& b) {
        return a.first > b.first;
    });
    const int telling_taps = telling_share * (int(d_inputs) + 1);
    std::vector<sample> chosen;
    for (std::size_t i = 0; i < std::min<std::size_t>(telling_taps, taps.size()); i++)
        chosen.insert(chosen.end(), taps[i].second.begin(), taps[i].second.end());
    chosen.resize(telling_taps * times.count);
    const doppler_band narrowest = band_finder(times, telling_taps)
                                       ->find_band(chosen.data(), most_snapshot_noise)
                                       .cautious;
    if (resolution == 0)
        return narrowest;

    d_other_bands =
        unwrapped_bands(chosen.data(), times.count, telling_taps, narrowest, resolution);
    const doppler_band likeliest = d_other_bands.front();
    d_other_bands.erase(d_other_bands.begin());
    // A short frame resolves neither close aliases nor the edges of a wide band.
    d_guesses_band =
        d_n < (narrowest.width < widest_searched - 1 ? 2 : 3) * least_telling_slots;
    if (d_guesses_band)
        d_other_bands.insert(
            d_other_bands.end(), unusual_bands.begin(), unusual_bands.end());
    return likeliest;
}

} // namespace gr::oddm::dsp
