// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/code.h"

#include <gnuradio/oddm/scheme.h>

namespace gr::oddm::radio {

//! What a burst of air format 2 is made with. Its pilots signal `kind`.
struct burst_mode {
    //! Kinds below this are MCS. The others have a header in their rows.
    static constexpr int first_extended = 24;
    static constexpr int kinds = 30;

    //! Refuses an MCS that the table lacks.
    static ODDM_API burst_mode of_mcs(int mcs);
    //! For any scheme and code, with a header as robust as the payload.
    static ODDM_API burst_mode extended(const oddm::scheme& rows, const fec::code& code);
    static ODDM_API int mcs_count();
    static bool is_known(int kind);
    //! Whether a kind may have more than two bits a symbol.
    static bool is_dense(int kind);

    static int header_symbols(int kind);

    int kind;
    oddm::scheme::parameters scheme;
    fec::code code;
};

//! In message bits a symbol of the payload.
inline double efficiency_of(const scheme& rows, const fec::code& code)
{
    return code.rate() * rows.bits_per_block() / rows.block_len();
}

} // namespace gr::oddm::radio
