// SPDX-License-Identifier: GPL-3.0-or-later
// Sends one frame through two paths and noise, detects it, and counts the errors.
#include <gnuradio/oddm/channel.h>
#include <gnuradio/oddm/detector.h>

#include <iostream>
#include <random>

namespace oddm = gr::oddm;

int main()
{
    const oddm::frame frame(64, 16, 4);
    const auto scheme = oddm::scheme::hmim(4, 4, 4, 1.1);
    const std::vector<oddm::path> paths{ { 0.8, 0, 1 }, { { 0, 0.6 }, 3, -2 } };
    const oddm::channel channel(frame, oddm::pulse(), paths, true);
    const double noise_var = 0.005;

    std::mt19937 random(1);
    std::vector<uint8_t> bits(scheme->bits_per_frame(frame)), decided(bits.size());
    for (auto& bit : bits)
        bit = random() & 1;

    std::vector<oddm::sample> grid(frame.size()), sent(frame.size()),
        received(frame.size());
    std::vector<oddm::sample> taps(channel.num_taps() * frame.size());
    scheme->fill(frame, bits.data(), grid.data());
    frame.modulate(grid.data(), sent.data());
    channel.taps(paths, taps.data());
    channel.apply(taps.data(), sent.data(), received.data());
    std::normal_distribution<float> noise(0, std::sqrt(noise_var / 2));
    for (auto& value : received)
        value += oddm::sample{ noise(random), noise(random) };
    frame.demodulate(received.data(), grid.data());

    oddm::detector detector(frame, scheme);
    detector.detect(
        grid.data(), taps.data(), channel.num_taps(), noise_var, { decided.data() });

    int errors = 0;
    for (std::size_t i = 0; i < bits.size(); i++)
        errors += bits[i] != decided[i];
    std::cout << errors << " errors in " << bits.size() << " bits\n";
    return errors != 0;
}
