// SPDX-License-Identifier: GPL-3.0-or-later
// The loop as the array API and the link's blocks use it: channel estimation alone.
#include <gnuradio/oddm/detector.h>

#include "core/checks.h"
#include "core/denormals.h"
#include "estimation/pilot_estimator.h"
#include "loop.h"

#include <optional>

namespace gr::oddm {

namespace {

constexpr int iterations = 3; // later ones change the estimate little

} // namespace

struct channel_estimator::state {
    explicit state(const oddm::frame& frame)
        : pilots(frame), soft(frame), loop(frame, 0, dsp::working_detector(iterations))
    {
    }

    dsp::pilot_estimator pilots;
    dsp::soft_frame soft;
    dsp::receive_loop loop;
    std::optional<dsp::row_scheme> rows;
    int refinements = 0;
};

channel_estimator::channel_estimator(const oddm::frame& frame,
                                     scheme::sptr scheme,
                                     int refinements)
    : d_frame(frame), d_state(std::make_unique<state>(frame))
{
    d_state->refinements =
        dsp::in_range("refinements", refinements, 0, dsp::max_refinements);
    if (scheme)
        d_state->rows.emplace(std::move(scheme), frame.n());
}

channel_estimator::~channel_estimator() = default;

double
channel_estimator::estimate(const sample* heard, const sample* prefix, sample* taps)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    state& s = *d_state;
    s.soft.receive(heard);
    s.pilots.estimate(s.soft, prefix);
    if (s.rows) {
        const dsp::row_range data{ 0, d_frame.data_rows() };
        s.soft.expect(data, *s.rows);
        s.loop.run(s.soft, data, { s.refinements, iterations, s.refinements }, &s.pilots);
    }
    s.pilots.write_taps(s.soft, taps);
    return s.soft.noise_var / std::pow(s.soft.branches[0].scale, 2);
}

} // namespace gr::oddm
