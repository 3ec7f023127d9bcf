// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "format1.h"
#include "header.h"

// The three steps from a payload to the symbols of its burst, in air format 1.
namespace gr::oddm::radio {

//! The scheme that a receiver makes from the header, which rounds rho.
scheme::sptr as_announced(const scheme& rows);

//! Writes the bits of the header's rows.
void encode_header(fec::codec& coder, const header& fields, uint8_t* bits);

class frame_encoder
{
public:
    frame_encoder(const format1& rows,
                  const scheme::sptr& scheme,
                  const std::string& code);

    int room() const { return d_room; }
    int frame_bits() const { return d_header_coder.capacity() + d_coder.capacity(); }
    //! Takes 1 to room() bytes, and writes frame_bits() bits.
    void encode(const bytes& payload, uint16_t sequence, uint8_t* bits);

private:
    int d_room;
    header d_header;
    fec::codec d_header_coder;
    fec::codec d_coder;
};

//! A frame's bits to its whole grid.
void map_frame(const format1& rows,
               const scheme& payload,
               const uint8_t* bits,
               sample* grid);

//! The symbols of a whole burst: preamble, cyclic prefix and frame. Refuses NaN.
void modulate_burst(const frame& frame, const sample* grid, std::vector<sample>& symbols);

} // namespace gr::oddm::radio
