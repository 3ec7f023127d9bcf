// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio/format/header.h"
#include "radio/format/layout.h"
#include "waveform/pulse_filter.h"

// The three steps from a payload to its burst.
namespace gr::oddm::radio {

//! The scheme that a receiver makes from the header, which rounds rho.
scheme::sptr as_announced(const scheme& rows);

//! Writes the bits of the header's rows.
void encode_header(fec::codec& coder, const header& fields, uint8_t* bits);

class frame_encoder
{
public:
    frame_encoder(const layout& rows,
                  const scheme::sptr& scheme,
                  const std::string& code);

    int room() const { return d_room; }
    int frame_bits() const { return d_header_coder.capacity() + d_coder.capacity(); }
    //! Takes 1 to room() bytes, and writes frame_bits() bits.
    void encode(const bytes& payload, uint8_t* bits);

private:
    int d_room;
    header d_header;
    fec::codec d_header_coder;
    fec::codec d_coder;
};

//! A frame's bits to its whole grid.
void map_frame(const layout& rows,
               const scheme& payload,
               const uint8_t* bits,
               sample* grid);

class burst_shaper
{
public:
    burst_shaper(const layout& rows, const pulse& pulse, double backoff_db);

    int burst_len() const { return d_burst_len; }
    //! No sample's magnitude is above 1. Refuses NaN.
    void shape(const sample* grid, sample* burst);
    //! The same for all the symbols of a burst, in any format.
    void shape(const std::vector<sample>& symbols, sample* burst);

private:
    frame d_frame;
    int d_burst_len;
    float d_gain;
    dsp::pulse_filter d_filter;
    int d_sps;
    int d_tails; //!< The samples that the pulse adds
    std::vector<sample> d_symbols;
};

} // namespace gr::oddm::radio
