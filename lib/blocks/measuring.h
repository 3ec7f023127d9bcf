// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio/measure/burst_meter.h"

#include <gnuradio/oddm/radio.h>

namespace gr::oddm {

//! What makes the receiver block measure test frames. Not part of the stable interface.
struct measuring {
    decltype(radio::meter_options::make_own) make_own;
    scheme::sptr table;
    /*!
     * Gets every burst in order, with its report. Unlike a message port, it holds the
     * receiver back. Neither function may throw.
     */
    std::function<void(const radio::measured_burst&, const pmt::pmt_t&)> take;
    //! At each end of the stream, with its length.
    std::function<void(uint64_t)> finish;
};

//! When overloaded, a live one drops frames but never hurries, which would add errors.
ODDM_API receiver::sptr make_measuring_receiver(const frame& frame,
                                                const pulse& pulse,
                                                const receiver_options& options,
                                                const measuring& how);

} // namespace gr::oddm
