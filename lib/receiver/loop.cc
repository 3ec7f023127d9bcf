// SPDX-License-Identifier: GPL-3.0-or-later
#include "loop.h"

#include "core/checks.h"
#include "core/denormals.h"
#include "detection/extrinsic.h"
#include "tuning.h"

namespace gr::oddm::dsp {

namespace {

// A turbo round is one iteration of the detector, and needs few of them to be worthwhile.
constexpr int rounds_per_iteration = 2;
// Without priors, more refinements than this gain nothing.
constexpr int plain_refinements = 2;

} // namespace

receive_loop::receive_loop(const frame& frame,
                           int bits,
                           const detector_options& options,
                           bool simulated)
    : d_entry(detector_named(options.algorithm, simulated)), d_options(options)
{
    if (options.own)
        refuse("the radio takes only the built-in detectors; use your own in "
               "sic_mmse_demapper or the simulator");
    in_range("iterations", options.iterations, 1, max_iterations);
    d_equalizer = d_entry.make({ frame.m(), frame.n(), bits, options.early_stop });
}

effort receive_loop::restarting(int refinements) const
{
    return { refinements + 1,
             d_options.iterations,
             refinements,
             d_options.early_stop && d_entry.has(detector_entry::stops_early) };
}

effort receive_loop::turbo(bool refined) const
{
    if (!d_entry.has(detector_entry::takes_priors))
        return restarting(refined ? plain_refinements : 0);
    const int rounds = rounds_per_iteration * d_options.iterations;
    return { rounds, 1, refined ? rounds - 1 : 0, false, d_options.early_stop };
}

effort receive_loop::within(const budget& left, bool soft_output) const
{
    if (soft_output && d_entry.has(detector_entry::takes_priors))
        return { left.iterations,
                 1,
                 left.refinements > 0 ? left.iterations - 1 : 0,
                 false,
                 d_options.early_stop };
    const int iterations = std::min(d_options.iterations, left.iterations);
    effort limit =
        restarting(std::min(left.refinements, left.iterations / iterations - 1));
    limit.iterations = iterations;
    return limit;
}

loop_report receive_loop::run(soft_frame& f,
                              row_range rows,
                              const effort& limit,
                              channel_tracker* tracker,
                              outer_decoder* decoder)
{
    [[maybe_unused]] const no_denormals guard;
    const row_content content = f.content[rows.first];
    loop_report report;
    const auto attempt = [&](int iterations, bool last) {
        report.iterations += d_equalizer->run(f, iterations);
        if (!decoder)
            return false;
        d_llrs.resize(rows.count() * content.scheme->bits_per_row(f.n));
        decide(f, rows, nullptr, d_llrs.data());
        return report.decoded = decoder->decode(d_llrs, last);
    };
    for (int round = 1; round <= limit.rounds; round++) {
        const bool last = round == limit.rounds;
        const int quick =
            round == 1 && decoder && limit.quick_start && limit.iterations > 1;
        if ((quick && attempt(1, false)) || attempt(limit.iterations - quick, last))
            return report;
        if (last && !decoder)
            report.converged = d_equalizer->converged(f);
        const bool refines = tracker && report.refinements < limit.refinements;
        if ((last && !refines) || (decoder && (limit.may_give_up || limit.has_rival) &&
                                   decoder->is_hopeless(limit.has_rival)))
            break;

        const float* priors = decoder ? decoder->priors() : nullptr;
        if (priors)
            f.set_priors(rows, priors);
        if (priors || (refines && tracker->takes_extrinsic()))
            refines ? believe_extrinsic(f, tuning::most_extrinsic_ratio)
                    : believe_extrinsic(f);
        else if (refines)
            f.believe_observed();
        if (refines) {
            tracker->refine(f);
            report.refinements++;
        }
        if (!priors || !d_entry.has(detector_entry::takes_priors))
            f.expect(rows, content);
    }
    return report;
}

} // namespace gr::oddm::dsp
