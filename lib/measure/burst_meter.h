// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_meter.h"
#include "receiver/burst_receiver.h"

#include <deque>
#include <exception>
#include <list>

namespace gr::oddm::radio {

//! What became of one burst of the stream.
struct measured_burst {
    frame_report report;
    bool dropped = false;
    bool delivered = false;
    std::optional<measurement> found;
    //! Of a burst that may yet prove to be a test frame.
    std::shared_ptr<const std::pair<capture, decoded_burst>> unread;
    std::exception_ptr error;
};

//! A frame_meter for each mode that comes. One object serves one thread at a time.
class burst_meter
{
public:
    //! `table` is the sender's scheme if no header can announce it, and otherwise null.
    burst_meter(const format1& rows,
                const pulse& pulse,
                const meter_options& options,
                scheme::sptr table);

    //! Has the receiver decode a burst, and measures it if it is a test frame. Throws
    //! nothing.
    measured_burst measure(const capture& burst,
                           burst_receiver& decoder,
                           bool with_arrays,
                           decoded_burst& decoded);

    /*!
     * Tries a burst whose header or label was not read as one of the run of `neighbour`.
     * Leaving such frames out would keep only the luckier ones. Throws nothing.
     */
    void measure_again(measured_burst& burst, const measurement& neighbour);

private:
    frame_meter& meter_for(const test_mode& mode);
    //! Null if the burst cannot be a test frame.
    frame_meter* announced_meter(const decoded_burst& burst);

    format1 d_format;
    pulse d_pulse;
    meter_options d_options;
    scheme::sptr d_table;
    std::list<frame_meter> d_meters; //!< The last used first
};

//! Takes bursts in their order, and gives those that are not understood a second try.
class second_reader
{
public:
    second_reader(burst_meter meter) : d_meter(std::move(meter)) {}

    //! Returns those that are finished. Some wait for the first frame that is understood.
    std::vector<measured_burst> take(measured_burst burst);
    std::vector<measured_burst> finish();

private:
    burst_meter d_meter;
    std::optional<measurement> d_last;
    std::deque<measured_burst> d_waiting;
};

} // namespace gr::oddm::radio
