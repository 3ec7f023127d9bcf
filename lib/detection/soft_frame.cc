// SPDX-License-Identifier: GPL-3.0-or-later
#include "soft_frame.h"

#include "core/checks.h"

#include <cmath>

namespace gr::oddm::dsp {

namespace {

// Beside a channel of unit power. Beyond this, squares overflow single precision.
constexpr double most_power = 1e16;

} // namespace

soft_frame::soft_frame(const frame& frame) : beliefs(frame) { use_branches(1); }

void soft_frame::use_branches(int count)
{
    while (branch_count() != count) {
        auto &from = branch_count() > count ? branches : d_unused,
             &to = branch_count() > count ? d_unused : branches;
        if (from.empty())
            from.emplace_back(m, n);
        to.push_back(std::move(from.back()));
        from.pop_back();
    }
}

void soft_frame::extend_channels(int rows)
{
    for (branch& b : branches)
        b.channel.extend(rows);
}

void soft_frame::load_grid(const sample* grid, branch& to)
{
    for (int row = 0; row < m; row++)
        to_time(grid + row * n, to.scale, to.received, row);
}

void soft_frame::receive(const sample* grid)
{
    const double power = finite_energy("heard", grid, m * n) / (m * n);
    if (power < 1e-60)
        refuse("heard is all zero, so nothing of the frame was received");
    use_branches(1);
    branches[0].scale = 1 / std::sqrt(power);
    load_grid(grid, branches[0]);
}

void soft_frame::receive(int antennas,
                         const sample* grids,
                         const sample* taps,
                         int num_taps,
                         const double* noise_vars)
{
    in_range("antennas", antennas, 1, max_antennas);
    check_num_taps(num_taps, m, n);
    const std::size_t size = std::size_t(m) * n;
    struct level {
        int antenna;
        double received, channel, noise_var;
    };
    std::vector<level> live;
    std::vector<bool> used(num_taps);
    double snr = 0;
    for (int a = 0; a < antennas; a++) {
        check_noise_var(noise_vars[a]);
        const double received = finite_energy("heard", grids + a * size, size) / size;
        double energy = 0;
        for (int l = 0; l < num_taps; l++) {
            const double own =
                finite_energy("taps", taps + (a * num_taps + l) * size, size);
            energy += own;
            used[l] = used[l] || own > 0;
        }
        const double power = energy / size;
        if (power < 1e-60)
            continue;
        live.push_back(
            { a,
              received,
              power,
              std::clamp(noise_vars[a], least_noise_var * power, most_power * power) });
        snr += power / live.back().noise_var;
    }
    if (live.empty())
        refuse("taps are all zero, so nothing of the frame was received");
    std::vector<int> delays;
    for (int l = 0; l < num_taps; l++)
        if (used[l])
            delays.push_back(l);

    noise_var = std::max(float(1 / snr), least_noise_var);
    use_branches(int(live.size()));
    for (std::size_t i = 0; i < live.size(); i++) {
        branch& b = branches[i];
        b.scale = 1 / std::sqrt(live[i].noise_var * snr);
        if (live[i].received * b.scale * b.scale > most_power)
            refuse("heard is more than 160 dB stronger than the taps explain; give both "
                   "the same scale");
        b.channel.reset(num_taps, delays);
        b.channel.load(taps + live[i].antenna * num_taps * size, float(b.scale));
        load_grid(grids + live[i].antenna * size, b);
    }
}

} // namespace gr::oddm::dsp
