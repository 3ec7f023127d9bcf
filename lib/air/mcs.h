// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/code.h"

#include <gnuradio/oddm/scheme.h>

namespace gr::oddm::radio {

//! What a burst of air format 2 is made with. Its pilots spell `kind`.
struct burst_mode {
    //! Kinds below this are steps of the ladder. The others have a header in their rows.
    static constexpr int first_extended = 24;
    static constexpr int kinds = 30;

    //! Refuses a step that the ladder lacks.
    static ODDM_API burst_mode of_mcs(int mcs);
    //! For any scheme and code, with a header as robust as the payload.
    static ODDM_API burst_mode extended(const oddm::scheme& rows, const fec::code& code);
    static ODDM_API int mcs_count();
    static bool is_known(int kind);

    static int header_symbols(int kind);

    int kind;
    oddm::scheme::parameters scheme;
    fec::code code;
};

} // namespace gr::oddm::radio
