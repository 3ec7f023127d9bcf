// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measure/stream_meter.h"
#include "report_message.h"

#include <gnuradio/oddm/radio.h>

namespace gr::oddm {

//! Takes a measured burst with its report, which a block has stamped with rx_time.
using measurement_sink =
    std::function<void(const radio::measured_burst&, const pmt::pmt_t&)>;

inline pmt::pmt_t report_message(const radio::measured_burst& burst)
{
    auto report = report_message(burst.report);
    add_field(report, "dropped", pmt::from_bool(burst.dropped));
    add_field(report, "good", pmt::from_bool(burst.delivered));
    return report;
}

//! `take` replaces that of `how`. This is not part of the stable interface.
ODDM_API receiver::sptr make_measuring_receiver(const frame& frame,
                                                const pulse& pulse,
                                                const receiver_options& options,
                                                const radio::measuring& how,
                                                const measurement_sink& take);

} // namespace gr::oddm
