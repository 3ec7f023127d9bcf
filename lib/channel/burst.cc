// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst.h"

#include "core/checks.h"
#include "core/fft.h"
#include "core/planar.h"
#include "core/stream_ops.h"

namespace gr::oddm::dsp {

namespace {

// A sinusoid is computed over so many samples, and then turned from piece to piece.
constexpr int piece = 256;

//! The least of 4, 5 and 6 times a power of 2 that holds so many samples.
int fast_size(int count)
{
    for (int unit = piece;; unit *= 2)
        for (int factor : { 4, 5, 6 })
            if (factor * unit >= count)
                return factor * unit;
}

} // namespace

std::vector<sample> fade_burst(const channel& channel,
                               uint64_t seed,
                               uint64_t index,
                               const sample* burst,
                               int length,
                               const arrival& when)
{
    const auto ops = stream_ops::select();
    const int size = fast_size(in_range("the samples", when.count, length, 1 << 28));
    fft transform(size);
    std::fill(
        std::copy_n(burst, length, transform.in()), transform.in() + size, sample());
    transform.forward();
    const std::vector<sample> spectrum(transform.out(), transform.out() + size);
    std::vector<sample> received(when.count), gains(size), tone(piece);
    const std::vector<path> paths = channel.draw(seed, index);
    for (auto p = paths.begin(); p != paths.end();) {
        // The sinusoids of one fading path share their delayed signal.
        const double delay = p->delay, lag = (when.start + delay) * when.sps;
        ops.tone(gains.data(), size / 2, -lag / size, 1.0 / size);
        ops.tone(
            &gains[size / 2], size / 2, -lag / size, std::polar(1.0 / size, pi * lag));
        ops.products(transform.in(), spectrum.data(), gains.data(), size, 1);
        transform.inverse();
        std::fill(gains.begin(), gains.end(), sample());
        for (; p != paths.end() && p->delay == delay; ++p) {
            const double shift = p->doppler / channel.frame().size() / when.sps;
            const double cycles = shift + when.cfo / when.sps;
            ops.tone(tone.data(), piece, cycles);
            const auto turn = std::polar(1.0, 2 * pi * cycles * piece);
            auto gain = p->gain * std::polar(1.0, -2 * pi * shift * lag);
            for (int first = 0; first < when.count; first += piece, gain *= turn)
                ops.add_scaled(&gains[first], tone.data(), piece, sample(gain));
        }
        ops.add_products(received.data(), transform.out(), gains.data(), when.count, 1);
    }
    return received;
}

} // namespace gr::oddm::dsp
