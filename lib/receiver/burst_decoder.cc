// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_decoder.h"

#include "core/checks.h"

namespace gr::oddm::radio {

namespace {

// Each holds a few megabytes, and takes about as long to make as a burst takes to decode.
constexpr std::size_t most_turbo_readers = 8;

} // namespace

burst_decoder::burst_decoder(const format1& rows,
                             const pulse& pulse,
                             const detector_options& detector,
                             int refinements,
                             double symbol_rate)
    : d_format(rows),
      d_pulse(pulse),
      d_detector(detector),
      d_refined(refinements > 0),
      d_symbol_rate(dsp::check_symbol_rate(symbol_rate)),
      d_conditioner(pulse),
      d_demodulator(rows.frame, pulse),
      d_reader(rows, detector, refinements)
{
}

frame_report burst_decoder::describe(const capture& burst) const
{
    frame_report report;
    report.air_format = burst.format;
    report.sample = burst.start;
    report.cfo_hz = burst.tunings[0].cfo * d_symbol_rate;
    report.symbol_rate = d_symbol_rate;
    return report;
}

decoded_burst burst_decoder::decode(const capture& burst, bool hurry, bool with_arrays)
{
    std::vector<capture::tuning> tunings = burst.tunings;
    decoded_burst result = attempt(burst, tunings, true, hurry, with_arrays);
    const bool repaired = d_conditioner.repaired();
    const bool is_puzzling = burst.shape && result.problem.empty() &&
                             reader_for(*burst.shape).had_enough_snr();
    const auto is_open = [&] { return !result.payload.intact && result.problem.empty(); };
    const auto try_also = [&](std::vector<capture::tuning> tuning, bool repair) {
        decoded_burst other = attempt(burst, tuning, repair, hurry, with_arrays);
        if (other.payload.intact || (other.report.header && !result.report.header))
            result = std::move(other);
    };
    if (is_puzzling && tunings.back().is_last_resort && is_open() && !hurry)
        try_also({ tunings.back() }, true);
    // In format 1, a header that was read proves the tuning.
    for (std::size_t i = 1; i < tunings.size() && !tunings[i].is_last_resort &&
                            is_open() && (burst.shape ? !hurry : !result.report.header);
         i++)
        try_also({ tunings[i] }, true);
    // A steady tone is better cancelled than notched, and a repair can be mistaken.
    if (repaired && is_open() && !hurry)
        try_also({ tunings[0] }, false);
    return result;
}

decoded_burst burst_decoder::attempt(const capture& burst,
                                     std::vector<capture::tuning>& tunings,
                                     bool repair,
                                     bool hurry,
                                     bool with_arrays)
{
    const capture::tuning tuning = tunings[0];
    decoded_burst result;
    result.report = describe(burst);
    result.report.sample = burst.start + tuning.delay * d_pulse.sps();
    result.report.cfo_hz = tuning.cfo * d_symbol_rate;
    result.hurried = hurry;
    try {
        turbo_reader* turbo = burst.shape ? &reader_for(*burst.shape) : nullptr;
        d_conditioner.load(burst,
                           tuning.delay,
                           turbo ? turbo->input_len() : d_demodulator.input_len(),
                           repair);
        result.report.signal = { d_conditioner.level_db(),
                                 burst.inverted,
                                 d_conditioner.excised(),
                                 d_conditioner.blanked() };
        const bool cancel_tones = burst.has_tone || !repair;
        if (burst.format == 1) {
            read_format_1(tuning.cfo, cancel_tones, with_arrays, result);
        } else if (turbo) {
            result.payload =
                turbo->read(d_conditioner, tunings, cancel_tones, hurry, result.report);
            if (with_arrays && result.report.channel)
                result.taps = turbo->slot_taps(d_format.frame.pilot_taps());
            if (with_arrays && result.report.channel && result.report.header)
                result.equalized = turbo->equalized_payload();
        }
    } catch (const std::exception& error) {
        result.problem = error.what();
    }
    return result;
}

void burst_decoder::read_format_1(double cfo,
                                  bool cancel_tones,
                                  bool with_arrays,
                                  decoded_burst& result)
{
    frame_report report = result.report;
    d_reader.read_header(d_demodulator.demodulate(d_conditioner, cfo, cancel_tones),
                         report);
    for (bool first = true; report.channel; first = false) {
        parsed_payload payload;
        double sufficient = 1;
        if (const auto& found = report.header) {
            d_payload.start(found->code, found->length);
            d_reader.read_payload(d_payload, report, result.hurried);
            payload = d_payload.take();
            sufficient =
                sufficient_snr(efficiency_of(*make_scheme(found->scheme), found->code));
        }
        if (first || payload.intact || (report.header && !result.report.header)) {
            result.report = report;
            result.payload = std::move(payload);
            if (with_arrays)
                result.taps = d_reader.slot_taps();
            if (with_arrays && report.header)
                result.equalized = d_reader.equalized_payload();
        }
        if (result.payload.intact || result.hurried ||
            report.channel->combined_snr() < sufficient ||
            !d_reader.try_next_band(report))
            break;
    }
}

turbo_reader& burst_decoder::reader_for(signalling shape)
{
    auto& readers = d_turbo_readers;
    const auto found =
        std::find_if(readers.begin(), readers.end(), [&](const turbo_reader& reader) {
            return reader.suits(shape);
        });
    if (found != readers.end())
        readers.splice(readers.begin(), readers, found);
    else
        readers.emplace_front(
            format2(d_format.frame), d_pulse, shape, d_detector, d_refined);
    if (readers.size() > most_turbo_readers)
        readers.pop_back();
    return readers.front();
}

} // namespace gr::oddm::radio
