// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/detector.h>

#include "core/checks.h"
#include "core/denormals.h"
#include "detection/equalizer.h"
#include "estimation/pilot_estimator.h"

namespace gr::oddm {

struct detector::state {
    state(const oddm::frame& frame, scheme::sptr scheme, const detector_options& options)
        : rows(std::move(scheme), frame.n()),
          iterations(options.iterations),
          equalizer(dsp::make_equalizer(frame, rows->bits_per_frame(frame), options)),
          soft(frame)
    {
    }

    dsp::row_scheme rows;
    int iterations;
    std::unique_ptr<dsp::equalizer> equalizer;
    dsp::soft_frame soft;
};

detector::detector(const oddm::frame& frame,
                   scheme::sptr scheme,
                   const detector_options& options)
    : d_frame(frame), d_state(std::make_unique<state>(frame, std::move(scheme), options))
{
}

detector::~detector() = default;

int detector::bits_per_frame() const { return d_state->rows->bits_per_frame(d_frame); }

int detector::detect(const sample* heard,
                     const sample* taps,
                     int num_taps,
                     double noise_var,
                     const detection& out)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    state& s = *d_state;
    s.soft.receive(heard, taps, num_taps, noise_var);
    s.soft.expect(0, d_frame.data_rows(), s.rows);
    const int iterations = s.equalizer->run(s.soft, s.iterations);
    s.equalizer->decide_rows(s.soft, 0, d_frame.data_rows(), out.bits, out.llrs);
    for (int row = 0; out.equalized && row < d_frame.data_rows(); row++)
        s.soft.observed.store(row, out.equalized + row * d_frame.n());
    return iterations;
}

struct channel_estimator::state {
    explicit state(const oddm::frame& frame)
        : pilots(frame),
          soft(frame),
          equalizer(dsp::make_propagation(frame.m(), frame.n(), true))
    {
    }

    dsp::pilot_estimator pilots;
    dsp::soft_frame soft;
    std::unique_ptr<dsp::equalizer> equalizer;
    std::unique_ptr<dsp::row_scheme> rows;
    int refinements = 0;
};

channel_estimator::channel_estimator(const oddm::frame& frame,
                                     scheme::sptr scheme,
                                     int refinements)
    : d_frame(frame), d_state(std::make_unique<state>(frame))
{
    dsp::in_range("refinements", refinements, 0, dsp::max_refinements);
    if (scheme) {
        d_state->rows = std::make_unique<dsp::row_scheme>(std::move(scheme), frame.n());
        d_state->refinements = refinements;
    }
}

channel_estimator::~channel_estimator() = default;

double
channel_estimator::estimate(const sample* heard, const sample* prefix, sample* taps)
{
    constexpr int iterations = 3; // later ones change the estimate little
    [[maybe_unused]] const dsp::no_denormals guard;
    state& s = *d_state;
    s.soft.receive(heard);
    s.pilots.estimate(s.soft, prefix);
    for (int round = 0; round < s.refinements; round++) {
        s.soft.expect(0, d_frame.data_rows(), *s.rows);
        s.equalizer->run(s.soft, iterations);
        s.pilots.refine(s.soft);
    }
    s.pilots.write_taps(s.soft, taps);
    return s.soft.noise_var / (s.soft.scale * s.soft.scale);
}

} // namespace gr::oddm
