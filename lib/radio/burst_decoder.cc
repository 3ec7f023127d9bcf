// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_decoder.h"

#include "core/checks.h"

namespace gr::oddm::radio {

burst_decoder::burst_decoder(const layout& rows,
                             const pulse& pulse,
                             const detector_options& detector,
                             int refinements,
                             double symbol_rate)
    : d_symbol_rate(dsp::check_symbol_rate(symbol_rate)),
      d_demodulator(rows, pulse),
      d_reader(rows, detector, refinements),
      d_grid(rows.frame.size())
{
}

frame_report burst_decoder::describe(const capture& burst) const
{
    frame_report report;
    report.sample = burst.start;
    report.cfo_hz = burst.shift * d_symbol_rate;
    report.symbol_rate = d_symbol_rate;
    return report;
}

decoded_burst burst_decoder::decode(const capture& burst, bool hurry, bool with_arrays)
{
    decoded_burst result;
    result.report = describe(burst);
    result.hurried = hurry;
    try {
        read(burst, with_arrays, result);
    } catch (const std::exception& error) {
        result.problem = error.what();
    }
    return result;
}

void burst_decoder::read(const capture& burst, bool with_arrays, decoded_burst& result)
{
    const sample* prefix = d_demodulator.demodulate(burst, d_grid.data());
    d_reader.read_header(d_grid.data(), prefix, result.report);
    if (const auto& found = result.report.header) {
        d_payload.start(found->code, found->length);
        d_reader.read_payload(d_payload, result.report, result.hurried);
        result.payload = d_payload.take();
        if (with_arrays)
            result.equalized = d_reader.equalized_payload();
    }
    if (with_arrays && result.report.channel)
        result.taps = d_reader.slot_taps();
}

} // namespace gr::oddm::radio
