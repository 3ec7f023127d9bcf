// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/bytes.h"
#include "fec/codec.h"

#include <gnuradio/oddm/scheme.h>

#include <optional>

namespace gr::oddm::radio {

constexpr int format_version = 1;

//! What a frame says of itself.
struct header {
    static constexpr int size = 15; //!< In bytes, with the CRC

    oddm::scheme::parameters scheme;
    fec::code code;
    int length; //!< Of the payload, in bytes
    int sequence;

    //! Refuses a scheme that the fields cannot hold.
    bytes write() const;
    /*!
     * Reads `size` bytes. Returns nothing if their CRC fails. Throws on a header whose
     * CRC holds but that this version cannot follow.
     */
    static std::optional<header> read(const uint8_t* from);
};

//! Refuses impossible parameters, as the scheme's own factory does.
scheme::sptr make_scheme(const scheme::parameters& p);

inline bool same_scheme(const scheme::parameters& a, const scheme::parameters& b)
{
    return a.is_im == b.is_im && a.q1 == b.q1 && a.q2 == b.q2 &&
           a.block_len == b.block_len && a.rho == b.rho;
}

} // namespace gr::oddm::radio
