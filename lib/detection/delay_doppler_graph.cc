// SPDX-License-Identifier: GPL-3.0-or-later
#include "delay_doppler_graph.h"

#include <cmath>
#include <map>

namespace gr::oddm::dsp {

namespace {

// Off the grid a path spreads over every Doppler bin. An edge with less than this share
// of the noise's power counts as noise, as do the weakest beyond a limit on memory.
constexpr float weakest_edge = 1e-3f;
constexpr int max_edge_values = 1 << 23;

} // namespace

void delay_doppler_graph::connect(const soft_frame& f)
{
    const int rows = f.branch_count() * d_m;
    received.reset(rows);
    for (int r = 0; r < rows; r++) {
        std::copy_n(
            f.branches[r / d_m].received[r % d_m], 2 * d_stride, received.complex[r]);
        std::fill_n(received.reals(r), d_stride, f.noise_var);
    }
    edges.clear();
    first_edge.assign(1, 0);
    for (int row = 0; row < d_m; row++) {
        if (f.content[row].scheme)
            add_edges(f, row);
        else
            subtract_known(f, row);
        first_edge.push_back(int(edges.size()));
    }
    for (int r = 0; r < rows; r++) {
        received.complex.store(r, d_fft.in());
        d_fft.forward();
        received.complex.load(r, d_fft.out(), 1, 1 / std::sqrt(float(d_n)));
    }
}

void delay_doppler_graph::add_noise(int row, float power)
{
    for (int bin = 0; bin < d_n; bin++)
        received.reals(row)[bin] += power;
}

void delay_doppler_graph::subtract_known(const soft_frame& f, int row)
{
    for (int b = 0; b < f.branch_count(); b++)
        for (int k = 0; k < int(f.delays().size()); k++) {
            const int to = row + f.delays()[k], r = b * d_m + to % d_m;
            float power = 0;
            for (int slot = 0; slot < d_n; slot++) {
                const sample gain = f.branches[b].channel.gain(row, k, slot);
                const int later = (slot + to / d_m) % d_n;
                received.complex.set(r,
                                     later,
                                     received.complex.get(r, later) -
                                         gain * f.mean.get(row, slot));
                power += std::norm(gain) / d_n;
            }
            add_noise(r, power * f.variance[row]);
        }
}

//! Each tap's DFT over the slots gives an edge for each shift. A tap that reaches past
//! the last row arrives whole slots later, which turns each received bin's phase.
void delay_doppler_graph::add_edges(const soft_frame& f, int row)
{
    struct term {
        bundle to;
        int slots;
        sample gain;
    };
    std::vector<term> terms;
    for (int b = 0; b < f.branch_count(); b++)
        for (int k = 0; k < int(f.delays().size()); k++) {
            const int to = row + f.delays()[k];
            for (int slot = 0; slot < d_n; slot++)
                d_fft.in()[slot] = f.branches[b].channel.gain(row, k, slot) / float(d_n);
            d_fft.forward();
            for (int shift = 0; shift < d_n; shift++)
                terms.push_back(
                    { { b * d_m + to % d_m, shift }, to / d_m, d_fft.out()[shift] });
        }
    auto weak = std::partition(terms.begin(), terms.end(), [&](const term& t) {
        return std::norm(t.gain) >= weakest_edge * std::min(f.noise_var, 1.0f);
    });
    if (const int room = std::max(8, max_edge_values / d_m / d_stride);
        weak - terms.begin() > room) {
        std::nth_element(terms.begin(), terms.begin() + room, weak, [](auto& a, auto& b) {
            return std::norm(a.gain) > std::norm(b.gain);
        });
        weak = terms.begin() + room;
    }
    std::map<int, float> dropped;
    for (auto t = weak; t != terms.end(); ++t)
        dropped[t->to.received] += std::norm(t->gain);
    for (const auto& [r, power] : dropped)
        add_noise(r, power);

    // In a frame no taller than the channel, two taps can share their edges.
    std::map<std::pair<int, int>, int> placed;
    for (auto t = terms.begin(); t != weak; ++t) {
        const auto [entry, is_new] =
            placed.try_emplace({ t->to.received, t->to.shift }, int(edges.size()));
        const int e = entry->second;
        if (is_new) {
            edges.push_back(t->to);
            gains.resize(e + 1);
            std::fill_n(gains[e], 2 * d_stride, 0.0f);
        }
        for (int bin = 0; bin < d_n; bin++) {
            const double cycles = double(t->slots) * (bin + t->to.shift) / d_n;
            const sample phasor =
                t->slots ? sample(std::polar(1.0, -2 * pi * cycles)) : 1;
            gains.set(e, bin, gains.get(e, bin) + t->gain * phasor);
        }
    }
}

} // namespace gr::oddm::dsp
