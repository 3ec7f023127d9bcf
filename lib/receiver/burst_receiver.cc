// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_receiver.h"

#include "core/checks.h"
#include "core/denormals.h"
#include "tuning.h"

namespace gr::oddm::radio {

namespace {

// Each holds a few megabytes, and takes about as long to make as a burst takes to decode.
constexpr std::size_t most_readers = 8;
constexpr int hurried_iterations = 2;
// In cycles a slot. Taps are straight between knots, which errs by -45 dB at this shift,
// so a band whose centre lies further out moves the CFO instead.
constexpr double largest_centre = 0.25;
// A path outside the taps is noise. Weak ones matter from 16-QAM on, and are too weak for
// the delay profile to show, so those bursts get so many taps more.
constexpr int more_taps = 8;

bool is_tuned_alike(const hypothesis& a, const hypothesis& b)
{
    return a.start == b.start && a.cfo == b.cfo && a.field == b.field &&
           a.antenna == b.antenna;
}

} // namespace

burst_receiver::burst_receiver(const format1& rows,
                               const pulse& pulse,
                               const receiver_options& options)
    : d_rows(rows), d_options(options), d_tuned(pulse)
{
    dsp::check_symbol_rate(options.symbol_rate);
    dsp::in_range("refinements", options.refinements, 0, dsp::max_refinements);
    reader_for(1, {}); // so that a detector is refused now
}

frame_reader& burst_receiver::reader_for(int air_format, signalling field)
{
    const auto found =
        std::find_if(d_readers.begin(), d_readers.end(), [&](const frame_reader& reader) {
            return reader.layout().is(air_format, field);
        });
    if (found != d_readers.end()) {
        d_readers.splice(d_readers.begin(), d_readers, found);
    } else {
        burst_layout layout(d_rows, air_format, field);
        if (air_format == 2 && burst_mode::is_dense(field.kind) &&
            layout.m >= 4 * layout.num_taps)
            layout.num_taps += more_taps;
        d_readers.emplace_front(d_rows, std::move(layout), d_options.detector);
    }
    if (d_readers.size() > most_readers)
        d_readers.pop_back();
    return d_readers.front();
}

frame_report burst_receiver::describe(const capture& burst, const hypothesis& h) const
{
    frame_report report;
    report.air_format = burst.format;
    report.sample = h.start;
    report.cfo_hz = h.cfo * d_options.symbol_rate;
    report.symbol_rate = d_options.symbol_rate;
    return report;
}

decoded_burst burst_receiver::receive(const capture& burst, bool hurry, bool with_arrays)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    decoded_burst result;
    result.report = describe(burst, burst.hypotheses[0]);
    result.hurried = hurry;
    try {
        search(burst, with_arrays, result);
    } catch (const std::exception& error) {
        result.problem = error.what();
    }
    return result;
}

void burst_receiver::search(const capture& burst, bool with_arrays, decoded_burst& result)
{
    dsp::budget left{ d_options.detector.iterations * (d_options.refinements + 1),
                      d_options.refinements };
    if (result.hurried)
        left = { std::min(left.iterations, hurried_iterations),
                 std::min(left.refinements, 1) };

    std::vector<hypothesis> open = burst.hypotheses;
    std::optional<hypothesis> tuned;
    dsp::loop_report work;
    while (!open.empty() && left.iterations > 0 && !result.payload.intact) {
        const auto next =
            std::max_element(open.begin(), open.end(), [](const auto& a, const auto& b) {
                return a.log_likelihood < b.log_likelihood;
            });
        const hypothesis h = *next;
        open.erase(next);
        frame_reader& reader = reader_for(burst.format, h.field);
        const int m = reader.layout().m;
        if (!tuned || !is_tuned_alike(h, *tuned)) {
            d_tuned.tune(burst, h, reader.layout());
            if (!result.report.signal)
                result.report.signal = d_tuned.figures();
            tuned = h;
            if (!reader.load(d_tuned.inputs(), &d_tuned))
                return;
        }
        if (!h.band) {
            for (const auto& [band, log_likelihood] : reader.rank_bands()) {
                hypothesis& own = open.emplace_back(h);
                const double moved =
                    std::abs(band.centre) > largest_centre ? band.centre : 0;
                own.cfo += moved / m;
                own.band = { band.centre - moved, band.width };
                own.log_likelihood +=
                    log_likelihood * tuning::search_margin / tuning::band_margin;
            }
            continue;
        }

        frame_report report = describe(burst, h);
        report.signal = d_tuned.figures();
        report.samples = d_tuned.burst_len();
        parsed_payload payload;
        reader.assume(*h.band, left.refinements > 0);
        reader.read_header(report, left.refinements > 0 && !result.hurried);
        const channel_figures of_pilots = *report.channel;
        // A frame that fails at a low SNR has no need of another explanation.
        const double snr = of_pilots.combined_snr();
        const auto is_close = [&](const hypothesis& other) {
            return other.log_likelihood > h.log_likelihood - tuning::close_rival;
        };
        const auto is_idle = [&](const hypothesis& other) {
            return other.log_likelihood < -2 * tuning::search_margin ||
                   (other.band && snr < tuning::telling_snr && !is_close(other));
        };
        open.erase(std::remove_if(open.begin(), open.end(), is_idle), open.end());
        if (report.header)
            payload = reader.read_payload(
                report,
                left,
                std::any_of(open.begin(), open.end(), is_close) ||
                    (!open.empty() && snr > 4 * reader.sufficient_snr()));
        left.iterations -= report.work.iterations == 0;
        work.iterations += report.work.iterations;
        work.refinements += report.work.refinements;
        // Wrong decisions explain some of the noise, so what rounds add to the SNR of a
        // frame that fails counts only where the data's echoes had hidden it from the
        // pilots.
        if (!payload.intact && report.channel->combined_snr() < 2 * snr)
            report.channel = of_pilots;
        if (payload.intact && !result.hurried)
            reader.measure(report);

        const bool is_better =
            payload.intact || payload.segments.size() > result.payload.segments.size() ||
            (burst.is_signalled &&
             (!result.report.channel || (report.header && !result.report.header)));
        if (is_better) {
            result.report = report;
            result.read_as = h;
            result.payload = std::move(payload);
            if (with_arrays)
                result.taps = reader.slot_taps(d_rows.frame.pilot_taps());
            if (with_arrays && report.header)
                result.equalized = reader.equalized_payload();
        }
        result.report.work = work;

        // Antennas that are far out of step can have two bursts that look alike.
        const auto& snrs = of_pilots.snrs;
        if (snrs.size() > 1 && work.iterations == report.work.iterations && !h.antenna &&
            of_pilots.best_snr() > reader.sufficient_snr() / 4) {
            hypothesis& alone = open.emplace_back(h);
            alone.antenna =
                int(std::max_element(snrs.begin(), snrs.end()) - snrs.begin());
        }
    }
}

} // namespace gr::oddm::radio
