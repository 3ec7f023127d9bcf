// SPDX-License-Identifier: GPL-3.0-or-later
// What the joint estimator knows of the Doppler band, and from the preamble.
#include "joint_estimator.h"

#include "receiver/tuning.h"

#include <algorithm>
#include <numeric>

namespace gr::oddm::dsp {

std::vector<sample> joint_estimator::lead_snapshots(const branch_state& b,
                                                    double centre) const
{
    const int width = d_solver.width();
    std::vector<sample> snapshots(2 * width), tone(d_lead_len), reference(d_lead_len);
    d_ops.tone(tone.data(),
               d_lead_len,
               -centre / d_m,
               std::polar(1.0 / d_lead_len, pi * centre * (d_lead_len - 1) / d_m));
    for (int half = 0; half < 2 && !b.preamble.empty(); half++) {
        d_ops.products(
            reference.data(), &d_lead[half * d_lead_len], tone.data(), d_lead_len, 1);
        d_matrix.filter(&snapshots[half * width],
                        width,
                        &b.preamble[half * d_lead_len],
                        reference.data(),
                        d_lead_len);
    }
    return snapshots;
}

std::vector<float> joint_estimator::lead_noise(const branch_state& b, int width) const
{
    // A shift of δ cycles over a chirp moves its peak by δ taps. The slope of a tap along
    // the delay has π²/3 times its neighbours' power, and δ² is half its largest on
    // average.
    const double cycles = half_widths[width] * d_lead_len / d_m;
    const auto share = float(0.005 + pi * pi / 6 * cycles * cycles);
    // Each side lobe of a chirp holds about its lag over the square of its length.
    const auto floor =
        float(b.noise_var / d_lead_len +
              b.power() * (0.02 * share + 16.0 / (d_lead_len * d_lead_len)));
    const std::vector<float>& p = b.problem.powers;
    std::vector<float> noise(p.size());
    for (std::size_t l = 0; l < p.size(); l++)
        noise[l] =
            floor + share * (p[l - (l > 0)] + p[l] / 2 + p[l + (l + 1 < p.size())]) / 2;
    return noise;
}

band_evidence joint_estimator::evidence(source origin)
{
    const bool from_data = origin == source::data;
    struct tap {
        float energy; //!< Of its snapshots, over the noise
        std::size_t branch;
        int delay;
        float gain; //!< To noise of variance 1
    };
    const time_grid& times = from_data ? d_solver.data_times() : d_solver.pilot_times();
    const int width = d_solver.width();
    std::vector<tap> taps;
    std::vector<std::vector<sample>> snapshots(d_branches.size());
    for (std::size_t index = 0; index < d_inputs; index++) {
        const tap_solver::problem& p = d_branches[index].problem;
        std::vector<sample>& z = snapshots[index];
        const auto precisions = from_data ? (z = p.z, p.e)
                                : origin == source::residual
                                    ? d_solver.pilot_snapshots(p, z)
                                    : d_solver.extrinsic_snapshots(p, z);
        std::vector<float> powers(width);
        for (int i = 0; i < times.count; i++)
            d_ops.add_powers(powers.data(), &z[i * width], width, 1.0f / times.count);
        for (int l = 0; l < d_num_taps; l++)
            taps.push_back(
                { std::max(powers[l] * precisions[l], p.powers[l] * precisions[l] + 1),
                  index,
                  l,
                  std::sqrt(precisions[l]) });
    }
    // The strongest taps of all branches tell enough.
    std::stable_sort(taps.begin(), taps.end(), [](const tap& a, const tap& b) {
        return a.energy > b.energy;
    });
    int count = matrix_ops::step;
    while (count < int(taps.size()) &&
           count < (d_n < tuning::pedestal_slots ? 4 : 2) * matrix_ops::step &&
           taps[count].energy > tuning::least_tap_snr)
        count += matrix_ops::step;
    taps.resize(count);

    band_evidence e{ times, count, std::vector<sample>(times.count * count) };
    for (int t = 0; t < count; t++) {
        e.powers.push_back(d_branches[taps[t].branch].problem.powers[taps[t].delay] *
                           taps[t].gain * taps[t].gain);
        const auto& from = snapshots[taps[t].branch];
        for (int i = 0; i < times.count; i++)
            e.snapshots[i * count + t] = from[i * width + taps[t].delay] * taps[t].gain;
    }
    const auto has_preamble = [](const branch_state& b) { return !b.preamble.empty(); };
    if (origin != source::pilots) {
        // The data come twice a slot, so they can also move the band to an alias.
        const double centre = d_solver.band().centre,
                     most = from_data ? 1 : tuning::band_novelty;
        e.reach = std::abs(centre) + most;
        e.prior = [=](const doppler_band& band) {
            const double moved = std::abs(band.centre - centre);
            return moved > most || (!from_data && band.width > widest_searched)
                       ? -1e9
                       : -tuning::move_prior * moved;
        };
        e.most_noise = HUGE_VAL;
    } else if (std::all_of(d_branches.begin(), d_branches.end(), has_preamble)) {
        e.preamble_times = d_solver.lead_times();
        e.preamble = [=](double centre) {
            std::vector<sample> chosen(2 * count);
            for (std::size_t index = 0; index < d_inputs; index++) {
                const auto all = lead_snapshots(d_branches[index], centre);
                for (int i = 0; i < 2 * count; i++)
                    if (const tap& t = taps[i % count]; t.branch == index)
                        chosen[i] = all[i / count * width + t.delay] * t.gain;
            }
            return chosen;
        };
        e.preamble_noise = [=](int band_width) {
            std::vector<float> chosen(count);
            for (std::size_t index = 0; index < d_inputs; index++) {
                const auto all = lead_noise(d_branches[index], band_width);
                for (int i = 0; i < count; i++)
                    if (const tap& t = taps[i]; t.branch == index)
                        chosen[i] = t.gain > 0 ? all[t.delay] * t.gain * t.gain : 1;
            }
            return chosen;
        };
    }
    return e;
}

std::vector<ranked_band>
joint_estimator::rank_bands(std::function<double(const doppler_band&)> prior,
                            double reach)
{
    band_evidence e = evidence(source::pilots);
    e.prior = std::move(prior);
    e.reach = reach;
    return dsp::rank_bands(e);
}

} // namespace gr::oddm::dsp
