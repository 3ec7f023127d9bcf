// SPDX-License-Identifier: GPL-3.0-or-later
#include "emulator.h"

#include "core/checks.h"
#include "core/kaiser.h"
#include "waveform/pulse_filter.h"

namespace gr::oddm::dsp {

namespace {

// Phases restart from double precision this often, counted from the frame's start.
constexpr int piece = 512;

// A Kaiser-windowed sinc of 12 taps delays a half-band signal to better than -60 dB.
constexpr int interpolator_reach = 6;
constexpr double interpolator_beta = 6.5;

//! The weight of a sample that lies t samples, not a whole number, from the wanted time.
double interpolator(double t)
{
    const double edge = t / interpolator_reach;
    return std::sin(pi * t) / (pi * t) *
           bessel_i0(interpolator_beta * std::sqrt(1 - edge * edge)) /
           bessel_i0(interpolator_beta);
}

} // namespace

double noise_var_at(double snr_db)
{
    if (!(snr_db >= -100))
        refuse("snr_db=", snr_db, " must be -100 or more; use inf for no noise");
    return std::pow(10.0, -snr_db / 10);
}

channel_emulator::channel_emulator(const channel& channel, uint64_t seed, bool redraw)
    : d_channel(channel),
      d_seed(seed),
      d_redraw(redraw),
      d_frame_len(waveform_len(channel.pulse(), channel.frame())),
      d_position(d_frame_len),
      d_memory(channel.num_taps() * channel.pulse().sps() + interpolator_reach),
      d_noise(seed, 0, purpose::noise),
      d_history(d_memory + piece),
      d_delayed(piece)
{
}

channel_emulator::branch channel_emulator::make_branch(const path& p) const
{
    const auto& pulse = d_channel.pulse();
    const double delay = p.delay * pulse.sps();
    const int whole = int(std::floor(delay + 1e-9));
    const double fraction = delay - whole;
    branch b;
    if (fraction < 1e-9) {
        b.lag = whole;
        b.filter = { 1 };
    } else if (pulse.half_span() == 0) {
        // Rectangles are not band-limited. Each sample stands for its period's mean.
        b.lag = whole + 1;
        b.filter = { float(fraction), float(1 - fraction) };
    } else {
        b.lag = whole + interpolator_reach;
        for (int k = 0; k < 2 * interpolator_reach; k++)
            b.filter.push_back(float(interpolator(b.lag - k - delay)));
    }
    const double origin =
        d_channel.frame().cp_len() * pulse.sps() + (pulse.taps().size() - 1) / 2.0;
    b.cycles = p.doppler / d_channel.frame().size() / pulse.sps();
    b.gain = p.gain * std::polar(1.0, -2 * pi * b.cycles * (origin + delay));
    b.tone.resize(std::min(piece, d_frame_len));
    d_ops.tone(b.tone.data(), b.tone.size(), b.cycles);
    return b;
}

void channel_emulator::begin_frame(uint64_t index)
{
    d_position = 0;
    d_noise_var = d_next_noise_var;
    d_noise = random_stream(d_seed, index, purpose::noise);
    d_paths = d_channel.draw(d_seed, d_redraw ? index : 0);
    if (!d_redraw && d_channel.fades()) {
        // Or the luck of one draw would shift the SNR for good.
        double power = 0;
        for (const path& p : d_paths)
            power += std::norm(p.gain);
        for (path& p : d_paths)
            p.gain /= std::sqrt(power);
    }
    d_phases.resize(d_paths.size());
    d_branches.clear();
    for (std::size_t p = 0; p < d_paths.size(); p++) {
        d_paths[p].gain *= std::polar(1.0, 2 * pi * d_phases[p]);
        d_branches.push_back(make_branch(d_paths[p]));
        if (!d_redraw)
            d_phases[p] =
                std::fmod(d_phases[p] + d_branches[p].cycles * d_frame_len, 1.0);
    }
}

void channel_emulator::process(const sample* in, int count, sample* out)
{
    while (count > 0) {
        const int offset = d_position % piece;
        const int run = std::min(count, piece - offset);
        sample* now = d_history.data() + d_memory;
        std::copy_n(in, run, now);
        std::fill_n(out, run, sample());
        const sample* delayed = nullptr;
        for (std::size_t p = 0; p < d_branches.size(); p++) {
            const branch& b = d_branches[p];
            // The sinusoids of one fading path share their delayed signal.
            const bool is_new = p == 0 || d_paths[p].delay != d_paths[p - 1].delay;
            if (is_new)
                delayed = now - b.lag;
            if (is_new && b.filter.size() > 1) {
                std::fill_n(d_delayed.data(), run, sample());
                d_ops.add_filtered(d_delayed.data(),
                                   delayed,
                                   run,
                                   b.filter.data(),
                                   int(b.filter.size()));
                delayed = d_delayed.data();
            }
            const auto phasor =
                std::polar(1.0, 2 * pi * b.cycles * (d_position - offset));
            d_ops.add_products(
                out, delayed, b.tone.data() + offset, run, sample(b.gain * phasor));
        }
        d_noise.add_noise(out, run, d_noise_var);
        std::copy_n(d_history.data() + run, d_memory, d_history.data());
        d_position += run;
        in += run;
        out += run;
        count -= run;
    }
}

} // namespace gr::oddm::dsp
