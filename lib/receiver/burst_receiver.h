// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_reader.h"

#include <gnuradio/oddm/radio_options.h>

#include <list>

namespace gr::oddm::radio {

/*!
 * From a capture to its segments: all that one thread of the receiver does. It takes the
 * hypotheses in the order of their likelihood, until the CRCs hold or the budget is
 * spent.
 */
class burst_receiver
{
public:
    burst_receiver(const format1& rows,
                   const pulse& pulse,
                   const receiver_options& options);

    //! The report on a burst that is not decoded.
    frame_report describe(const capture& burst, const hypothesis& h) const;
    //! Throws nothing. The taps and the equalized symbols come only `with_arrays`.
    decoded_burst receive(const capture& burst, bool hurry, bool with_arrays);

private:
    frame_reader& reader_for(int air_format, signalling field);
    void search(const capture& burst, bool with_arrays, decoded_burst& result);

    format1 d_rows;
    receiver_options d_options;
    tuned_burst d_tuned;
    std::list<frame_reader> d_readers; //!< The last used first
};

} // namespace gr::oddm::radio
