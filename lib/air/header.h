// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/bytes.h"
#include "fec/codec.h"

#include <gnuradio/oddm/scheme.h>

#include <optional>

namespace gr::oddm::radio {

//! What a frame says of itself, in either air format.
struct header {
    //! In bytes, with the CRC.
    static constexpr int size(int format) { return format == 1 ? 15 : 16; }

    oddm::scheme::parameters scheme;
    fec::code code;
    int length; //!< Of the payload, in bytes. Format 2 does not send it.
    int sequence;

    //! Refuses a scheme that the fields cannot hold.
    bytes write(int format) const;
    /*!
     * Reads size(format) bytes. Returns nothing if their CRC fails. Throws if it holds,
     * but this version cannot follow the header.
     */
    static std::optional<header> read(const uint8_t* from, int format);
};

//! Refuses impossible parameters, as the scheme's own factory does.
scheme::sptr make_scheme(const scheme::parameters& p);

inline bool same_scheme(const scheme::parameters& a, const scheme::parameters& b)
{
    return a.is_im == b.is_im && a.q1 == b.q1 && a.q2 == b.q2 &&
           a.block_len == b.block_len && a.rho == b.rho;
}

} // namespace gr::oddm::radio
