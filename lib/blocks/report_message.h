// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pmt_fields.h"
#include "receiver/frame_report.h"

#include <gnuradio/logger.h>

namespace gr::oddm {

inline std::string scheme_name(const scheme::parameters& p)
{
    return p.is_im     ? fmt::format("im:{},{},{}", p.q1, p.block_len, p.q2)
           : p.q2 == 1 ? fmt::format("qam:{}", p.q1)
                       : fmt::format("hmim:{},{},{},{}", p.q1, p.q2, p.block_len, p.rho);
}

//! The reverse, for what the synchronizer tells the stages behind it.
inline radio::frame_report report_from(const pmt::pmt_t& dict)
{
    radio::frame_report report;
    const auto number = [&](const char* name) {
        const auto value = field(dict, name);
        return is_real_number(value) ? std::optional(pmt::to_double(value))
                                     : std::nullopt;
    };
    if (const auto sample = field(dict, "sample"); pmt::is_integer(sample))
        report.sample = pmt::to_long(sample);
    else if (pmt::is_uint64(sample))
        report.sample = int64_t(pmt::to_uint64(sample));
    if (const auto samples = field(dict, "samples"); pmt::is_integer(samples))
        report.samples = int(pmt::to_long(samples));
    report.cfo_hz = number("cfo_hz");
    report.symbol_rate = number("symbol_rate").value_or(0);
    if (number("level_db") && report.symbol_rate > 0)
        report.signal = { *number("level_db"),
                          pmt::eq(field(dict, "inverted"), pmt::PMT_T),
                          number("excised_hz").value_or(0) / report.symbol_rate,
                          number("blanked").value_or(0) };
    return report;
}

//! A frame's report as the metadata of a PDU.
inline pmt::pmt_t report_message(const radio::frame_report& report)
{
    auto dict = pmt::make_dict();
    if (report.sample)
        // A long has 32 bits on some systems, which a stream outruns in five minutes.
        add_field(dict,
                  "sample",
                  *report.sample > std::numeric_limits<long>::max()
                      ? pmt::from_uint64(*report.sample)
                      : pmt::from_long(long(*report.sample)));
    if (report.samples)
        add_field(dict, "samples", pmt::from_long(*report.samples));
    if (report.cfo_hz)
        add_field(dict, "cfo_hz", pmt::from_double(report.total_cfo_hz()));
    add_field(dict, "air_format", pmt::from_long(report.air_format));
    if (const auto& signal = report.signal) {
        add_field(dict, "level_db", pmt::from_double(signal->level_db));
        add_field(dict, "inverted", pmt::from_bool(signal->inverted));
        add_field(
            dict, "excised_hz", pmt::from_double(signal->excised * report.symbol_rate));
        add_field(dict, "blanked", pmt::from_double(signal->blanked));
        if (const auto& offsets = signal->antenna_offsets; !offsets.empty())
            add_field(
                dict, "antenna_offsets", pmt::init_s32vector(offsets.size(), offsets));
    }
    if (report.mcs)
        add_field(dict, "mcs", pmt::from_long(*report.mcs));
    if (const auto& header = report.header) {
        add_field(dict, "scheme", pmt::intern(scheme_name(header->scheme)));
        add_field(dict, "code", pmt::intern(header->code.name()));
        add_field(dict, "length", pmt::from_long(header->length));
        if (header->sequence >= 0)
            add_field(dict, "sequence", pmt::from_long(header->sequence));
    }
    if (report.channel) {
        add_field(dict,
                  "snr_db",
                  pmt::from_double(radio::snr_in_db(report.channel->best_snr())));
        std::vector<double> each = report.channel->snrs;
        std::transform(each.begin(), each.end(), each.begin(), radio::snr_in_db);
        if (each.size() > 1)
            add_field(dict, "antenna_snr_db", pmt::init_f64vector(each.size(), each));
        add_field(dict, "iterations", pmt::from_long(report.work.iterations));
        add_field(dict, "refinements", pmt::from_long(report.work.refinements));
    }
    return dict;
}

inline pmt::pmt_t report_message(const radio::decoded_burst& burst)
{
    auto dict = report_message(burst.report);
    add_field(dict, "hurried", pmt::from_bool(burst.hurried));
    add_field(dict, "dropped", pmt::from_bool(burst.dropped));
    add_field(dict, "good", pmt::from_bool(burst.payload.intact));
    return dict;
}

} // namespace gr::oddm
