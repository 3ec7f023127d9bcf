// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include "receiver/stream_receiver.h"

#include <pmt/pmt.h>

namespace gr::oddm::bindings {

//! A report as the blocks publish it, with Python's own types.
py::dict report_dict(const pmt::pmt_t& report);

inline py::tuple as_tuple(const receive_counts& c)
{
    return py::make_tuple(c.frames_seen,
                          c.frames_good,
                          c.frames_bad,
                          c.frames_dropped,
                          c.frames_hurried,
                          c.packets,
                          c.snr_db,
                          c.cfo_hz,
                          c.packets_incomplete);
}

//! A stream_receiver that keeps its bursts until Python asks. One thread uses it at a
//! time.
class array_receiver
{
public:
    array_receiver(const frame& frame,
                   const pulse& pulse,
                   const receiver_options& options,
                   std::shared_ptr<radio::burst_observer> observer = {});
    ~array_receiver();

    //! Calls `step` on the core without the GIL, and returns the bursts delivered since.
    py::list run(const std::function<void(radio::stream_receiver&)>& step);

    radio::stream_receiver& core() { return *d_core; }
    const int antennas;

private:
    std::mutex d_use;
    std::mutex d_mutex;
    std::vector<radio::decoded_burst> d_bursts;
    std::optional<radio::stream_receiver> d_core;
};

} // namespace gr::oddm::bindings
