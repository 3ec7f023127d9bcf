// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "format1.h"
#include "format2.h"

namespace gr::oddm::radio {

//! Where things lie in one burst, in either air format: all that a receiver needs of
//! them.
struct burst_layout {
    //! Format 1 has no signalling field.
    burst_layout(const format1& rows, int air_format, signalling field);

    bool is(int format, signalling other) const
    {
        return format == air_format && (format == 1 || other == field);
    }
    //! The symbols before the frame: preamble and cyclic prefix.
    int lead_symbols() const { return int(preamble.size()) + pilot_rows; }
    int symbols() const { return lead_symbols() + m * n; }

    int air_format;
    signalling field;
    int m;
    int n;
    int pilot_rows; //!< The last rows of the frame, and the length of the prefix
    int num_taps;   //!< The fewest that a receiver estimates
    dsp::row_range header_rows;
    dsp::row_range payload_rows;
    std::vector<sample> preamble;
    std::vector<sample> pilots; //!< In time, as [slot][row]
};

} // namespace gr::oddm::radio
