// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/detector.h>

#include "checks.h"
#include "equalizer.h"
#include "fft.h"

#include <cmath>

namespace gr::oddm {

namespace {

// Beside a channel of unit power. Beyond this, squares overflow single precision.
constexpr double most_power = 1e16;

} // namespace

struct detector::state {
    state(const oddm::frame& frame, scheme::sptr scheme, const detector_options& options)
        : scheme(std::move(scheme)),
          bits_per_row(this->scheme->bits_per_row(frame.n())),
          iterations(options.iterations),
          equalizer(dsp::make_equalizer(frame.m(), frame.n(), options)),
          estimator(this->scheme->make_estimator(frame.n())),
          soft(frame.m(), frame.n()),
          fft(frame.n())
    {
        soft.content.assign(frame.m(), { this->scheme.get(), estimator.get() });
    }

    oddm::scheme::sptr scheme;
    int bits_per_row;
    int iterations;
    std::unique_ptr<dsp::equalizer> equalizer;
    std::unique_ptr<dsp::row_estimator> estimator;
    dsp::soft_frame soft;
    dsp::fft fft;
};

detector::detector(const oddm::frame& frame, scheme::sptr scheme, const detector_options& options)
    : d_frame(frame)
{
    if (!scheme)
        dsp::refuse("the detector needs a scheme");
    d_state = std::make_unique<state>(frame, std::move(scheme), options);
}

detector::~detector() = default;

int detector::bits_per_frame() const { return d_state->bits_per_row * d_state->soft.m; }

int detector::detect(const sample* heard, const sample* taps, int num_taps, double noise_var, const detection& out)
{
    state& s = *d_state;
    dsp::soft_frame& f = s.soft;
    dsp::check_noise_var(noise_var);
    const double power = dsp::finite_energy("heard", heard, f.m * f.n) / (f.m * f.n);
    const double factor = f.channel.load(taps, num_taps);
    if (power * factor * factor > most_power)
        dsp::refuse("heard is more than 160 dB stronger than the taps explain; "
                    "give both the same scale");
    f.noise_var = float(std::clamp<double>(noise_var * factor * factor, dsp::least_noise_var, most_power));
    const auto scale = float(factor / std::sqrt(f.n));
    for (int row = 0; row < f.m; row++) {
        for (int k = 0; k < f.n; k++)
            s.fft.in()[k] = heard[row * f.n + k] * scale;
        s.fft.inverse();
        f.received.load(row, s.fft.out());
    }

    f.reset_beliefs();
    const int iterations = s.equalizer->run(f, s.iterations);
    for (int row = 0; row < f.m; row++) {
        const int bit = row * s.bits_per_row;
        s.equalizer->decide(f, row, out.bits + bit, out.llrs ? out.llrs + bit : nullptr);
        if (out.equalized)
            f.observed.store(row, out.equalized + row * f.n);
    }
    return iterations;
}

} // namespace gr::oddm
