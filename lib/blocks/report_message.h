// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pmt_fields.h"
#include "radio/frame_report.h"

#include <gnuradio/logger.h>

namespace gr::oddm {

inline std::string scheme_name(const scheme::parameters& p)
{
    return p.is_im     ? fmt::format("im:{},{},{}", p.q1, p.block_len, p.q2)
           : p.q2 == 1 ? fmt::format("qam:{}", p.q1)
                       : fmt::format("hmim:{},{},{},{}", p.q1, p.q2, p.block_len, p.rho);
}

//! A frame's report as the metadata of a PDU.
inline pmt::pmt_t report_message(const radio::frame_report& report)
{
    auto dict = pmt::make_dict();
    if (report.sample)
        set_field(dict, "sample", pmt::from_long(*report.sample));
    if (report.cfo_hz)
        set_field(
            dict,
            "cfo_hz",
            pmt::from_double(
                *report.cfo_hz +
                (report.channel ? report.channel->doppler * report.symbol_rate : 0)));
    if (const auto& header = report.header) {
        set_field(dict, "scheme", pmt::intern(scheme_name(header->scheme)));
        set_field(dict, "code", pmt::intern(header->code.name()));
        set_field(dict, "length", pmt::from_long(header->length));
        set_field(dict, "sequence", pmt::from_long(header->sequence));
    }
    if (report.channel) {
        set_field(dict, "snr_db", pmt::from_double(report.channel->snr_db));
        set_field(dict, "iterations", pmt::from_long(report.work.iterations));
        set_field(dict, "refinements", pmt::from_long(report.work.refinements));
    }
    return dict;
}

} // namespace gr::oddm
