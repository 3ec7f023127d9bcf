// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_estimator.h"

#include "band_search.h"
#include "core/checks.h"
#include "core/matrix_ops.h"
#include "residual_correlation.h"
#include "waveform/zadoff_chu.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::dsp {

namespace {

constexpr int data_snapshots_per_slot = 2;

// A tap with less than this share of the noise's power is left out, and counts as
// noise.
constexpr double least_tap_share = 0.01;

// A refinement is shortened if it changes the residual this much more than it meant to.
constexpr double most_overshoot = 1.4;

int checked_taps(const frame& frame)
{
    if (!frame.pilot_taps())
        refuse(
            "the frame has no pilots to estimate from; give it pilot_taps, such as 20");
    check_num_taps(frame.pilot_taps(), frame.m(), frame.n());
    return frame.pilot_taps();
}

//! The middle of the last pilot_taps rows of each slot, and of the prefix if `extra`
//! is 1.
time_grid pilot_times(const frame& frame, int extra)
{
    return { 1 - extra - (frame.pilot_taps() + 1) / 2.0 / frame.m(),
             1,
             frame.n() + extra };
}

time_grid data_times(const frame& frame)
{
    constexpr double step = 1.0 / data_snapshots_per_slot;
    return { (step - 1.0 / frame.m()) / 2, step, frame.n() * data_snapshots_per_slot };
}

} // namespace

pilot_estimator::pilot_estimator(const frame& frame)
    : d_frame(frame),
      d_num_taps(checked_taps(frame)),
      d_knot_times(knot_times(frame.n())),
      d_with_prefix(pilot_times(frame, 1), d_knot_times, d_num_taps),
      d_without_prefix(pilot_times(frame, 0), d_knot_times, d_num_taps),
      d_from_data(data_times(frame), d_knot_times, d_num_taps),
      d_knots(d_num_taps * d_knot_times.count)
{
    for (int l = 0; l < d_num_taps; l++)
        for (int i = 0; i < d_num_taps; i++)
            d_despreading.push_back(std::conj(zadoff_chu(i - l, d_num_taps)) /
                                    float(d_num_taps));
    for (int slot = 0; slot < frame.n(); slot++)
        d_derotation.push_back(std::conj(zadoff_chu(slot, frame.n())));
}

void pilot_estimator::estimate(soft_frame& f, const sample* prefix)
{
    const int extra = prefix && d_frame.cp_len() >= 2 * d_num_taps - 1,
              count = f.n + extra;
    if (extra && finite_energy("prefix", prefix, d_frame.cp_len()) * f.branches[0].scale *
                         f.branches[0].scale >
                     1e16)
        refuse(
            "prefix is more than 160 dB stronger than heard; give both the same scale");
    d_snapshots.resize(d_num_taps * count);
    std::vector<sample> pilots(d_num_taps);
    for (int slot = -extra; slot < f.n; slot++) {
        for (int i = 0; i < d_num_taps; i++)
            pilots[i] = slot < 0 ? prefix[d_frame.cp_len() - d_num_taps + i] *
                                       float(f.branches[0].scale)
                                 : f.branches[0].received.get(f.m - d_num_taps + i, slot);
        for (int l = 0; l < d_num_taps; l++)
            d_snapshots[l * count + extra + slot] =
                d_derotation[wrap(slot, f.n)] *
                std::inner_product(pilots.begin(),
                                   pilots.end(),
                                   &d_despreading[l * d_num_taps],
                                   sample());
    }
    doppler_filter& filter = extra ? d_with_prefix : d_without_prefix;
    const auto found = filter.find_band(d_snapshots.data());
    d_band = found.band;
    d_noise_var = std::max<double>(found.noise_var * d_num_taps, least_noise_var);
    if (within_slot_rate(d_band) < 0) {
        const int width = matrix_ops::padded(d_num_taps);
        std::vector<sample> scaled(width * count);
        for (std::size_t i = 0; i < d_snapshots.size(); i++)
            scaled[i] = d_snapshots[i] * float(std::sqrt(d_num_taps / d_noise_var));
        d_band = rank_bands({ pilot_times(d_frame, extra),
                              width,
                              transposed(scaled.data(), width, count),
                              {},
                              within_slot_rate })[0]
                     .band;
    }
    apply(f,
          filter.interpolate(
              d_snapshots.data(), d_band, d_noise_var / d_num_taps, d_knots.data()));
}

void pilot_estimator::refine(soft_frame& f)
{
    // One step of expectation-maximisation, as em_step.md derives it.

    const float v = std::reduce(f.variance.begin(), f.variance.end()) / f.m;
    const residual_correlation measured =
        correlate_with_residual(f, d_num_taps, data_snapshots_per_slot);
    const time_grid times = data_times(d_frame);
    const double energy = (measured.mean_power + v) * f.m / data_snapshots_per_slot;
    const auto kept = float(measured.mean_power / (measured.mean_power + v));
    const std::vector<sample> knots = d_knots, before = taps_at(times);
    d_snapshots.resize(d_num_taps * times.count);
    for (int l = 0; l < d_num_taps; l++)
        for (int i = 0; i < times.count; i++)
            d_snapshots[l * times.count + i] =
                kept * before[l * times.count + i] +
                measured.sums.get(i % data_snapshots_per_slot * d_num_taps + l,
                                  i / data_snapshots_per_slot) /
                    float(energy);
    const double disturbance =
        std::max<double>(measured.residual_power + v * d_power, least_noise_var);
    d_noise_var = std::min(d_noise_var, disturbance);
    const auto fit = d_from_data.interpolate(
        d_snapshots.data(), d_band, disturbance / energy, d_knots.data());
    apply(f, fit);

    // Few rows are far from white, and then full steps overshoot until they diverge.
    const std::vector<sample> after = taps_at(times);
    const planar_rows residual = correlate_with_residual(f, 0, 1).residual;
    double meant = 1e-30, moved = 0;
    for (std::size_t i = 0; i < after.size(); i++)
        meant += energy * std::norm(after[i] - before[i]);
    for (int i = 0; i < 2 * f.m * f.stride; i++)
        moved += std::pow(residual[0][i] - measured.residual[0][i], 2);
    if (moved > most_overshoot * meant) {
        for (std::size_t i = 0; i < knots.size(); i++)
            d_knots[i] = knots[i] + (d_knots[i] - knots[i]) * float(meant / moved);
        apply(f, fit);
    }
}

void pilot_estimator::apply(soft_frame& f, const doppler_filter::fit& fit)
{
    const double strongest = *std::max_element(fit.powers.begin(), fit.powers.end());
    double noise_var = d_noise_var;
    std::vector<int> delays;
    d_power = 0;
    for (int l = 0; l < d_num_taps; l++) {
        const bool kept =
            fit.powers[l] >= std::min(least_tap_share * d_noise_var, strongest);
        noise_var += kept ? fit.errors[l] : fit.powers[l];
        d_power += fit.powers[l];
        if (kept)
            delays.push_back(l);
        else
            std::fill_n(&d_knots[l * d_knot_times.count], d_knot_times.count, sample());
    }
    f.noise_var = float(noise_var);
    f.branches[0].channel.reset(d_num_taps, delays);

    knot_rows rows(f.n, d_num_taps);
    rows.load(d_knots.data(), d_knot_times.count, 1);
    rows.interpolate(f.branches[0].channel, f.m);
}

sample pilot_estimator::tap_at(int l, double time) const
{
    const double position = time * knots_per_slot;
    const sample* before = &d_knots[l * d_knot_times.count + int(position)];
    return before[0] + float(position - int(position)) * (before[1] - before[0]);
}

void pilot_estimator::write_taps(const soft_frame& f, sample* taps) const
{
    const auto unscale = float(1 / f.branches[0].scale);
    const double per_symbol = 1.0 / f.m;
    for (int l = 0; l < d_num_taps; l++)
        for (int q = 0; q < f.m * f.n; q++)
            *taps++ = tap_at(l, q * per_symbol) * unscale;
}

std::vector<sample> pilot_estimator::taps_at(const time_grid& times) const
{
    std::vector<sample> taps;
    for (int l = 0; l < d_num_taps; l++)
        for (int i = 0; i < times.count; i++)
            taps.push_back(tap_at(l, times[i]));
    return taps;
}

} // namespace gr::oddm::dsp
