// SPDX-License-Identifier: GPL-3.0-or-later
// The loop as the array API and the link's blocks use it: detection alone.
#include <gnuradio/oddm/detector.h>

#include "core/checks.h"
#include "loop.h"

#include <cmath>

namespace gr::oddm {

struct detector::state {
    state(const oddm::frame& frame, scheme::sptr scheme, const detector_options& options)
        : rows(std::move(scheme), frame.n()),
          own(options.own),
          loop(frame, rows->bits_per_frame(frame), own ? detector_options() : options),
          soft(frame)
    {
    }

    dsp::row_scheme rows;
    decltype(detector_options::own) own;
    dsp::receive_loop loop;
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
    return detect({ 1, heard, taps, num_taps, &noise_var }, nullptr, out);
}

int detector::detect(const reception& in, const float* prior_llrs, const detection& out)
{
    state& s = *d_state;
    if (s.own) {
        if (prior_llrs)
            dsp::refuse("a detector of your own takes no prior LLRs");
        s.own(in, out);
        return 1;
    }
    const dsp::row_range data{ 0, d_frame.data_rows() };
    s.soft.receive(in.antennas, in.heard, in.taps, in.num_taps, in.noise_vars);
    s.soft.expect(data, s.rows);
    if (prior_llrs) {
        if (!s.loop.detector().has(dsp::detector_entry::takes_priors))
            dsp::refuse("the detector ",
                        s.loop.detector().name,
                        " takes no prior LLRs; use auto or sic-mmse");
        if (std::any_of(prior_llrs, prior_llrs + bits_per_frame(), [](float llr) {
                return std::isnan(llr);
            }))
            dsp::refuse("prior_llrs holds NaN");
        s.soft.set_priors(data, prior_llrs);
        s.soft.believe_priors();
    }
    const auto report = s.loop.run(s.soft, data, s.loop.restarting(0));
    s.loop.decide(s.soft, data, out.bits, out.llrs);
    for (int row = 0; out.equalized && row < data.last; row++)
        s.soft.observed.store(row, out.equalized + row * d_frame.n());
    return report.iterations;
}

} // namespace gr::oddm
