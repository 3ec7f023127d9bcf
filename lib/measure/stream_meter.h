// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_meter.h"
#include "receiver/stream_receiver.h"

namespace gr::oddm::radio {

//! What to measure test frames with, and whom to tell. Neither function may throw.
struct measuring {
    decltype(meter_options::make_own) make_own;
    scheme::sptr table;
    //! Gets every burst in order. Unlike a message port, it holds the receiver back.
    std::function<void(const measured_burst&)> take;
    //! At each end of the stream, with its length.
    std::function<void(uint64_t)> finish;
};

//! A live receiver with this observer drops frames but never hurries, which would add
//! errors.
ODDM_API std::shared_ptr<burst_observer>
make_stream_meter(const format1& rows,
                  const pulse& pulse,
                  const receiver_options& options,
                  const measuring& how);

} // namespace gr::oddm::radio
