// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air/burst_shaper.h"
#include "air/format1_builder.h"
#include "air/format2_builder.h"
#include "test_label.h"

namespace gr::oddm::radio {

//! How test frames are sent. Without `mcs`, the scheme may be a table.
struct test_mode {
    int air_format;
    std::optional<int> mcs;
    oddm::scheme::sptr scheme;
    fec::code code;

    static ODDM_API test_mode of_mcs(int mcs);
    //! What a header announces in place of a table, which it has no room for.
    static oddm::scheme::parameters stand_in() { return { false, 4, 1, 1, 1 }; }
};

/*!
 * Test frames of one mode, for both ends. They are ordinary full bursts, so that what is
 * measured is the real link. All of a frame follows from its label, which its packet
 * repeats under a fixed mask.
 */
class ODDM_API test_frames
{
public:
    //! Refuses a frame that is too small for the label.
    test_frames(const format1& rows, const test_mode& mode);

    const test_mode& mode() const { return d_mode; }
    uint32_t scheme_id() const { return d_scheme_id; }
    //! Of air format 2.
    signalling field() const { return d_shape; }
    dsp::row_range payload_rows() const { return d_rows; }
    //! The symbols of a burst, and those of them that come before the frame.
    int burst_symbols() const { return d_lead + d_frame.size(); }
    int lead_symbols() const { return d_lead; }
    int message_bits() const { return 8 * d_message_bytes; }
    int coded_bits() const
    {
        return d_rows.count() * d_mode.scheme->bits_per_row(d_frame.n());
    }

    //! Bits are one a byte.
    struct content {
        bytes message;
        bytes coded;
        std::vector<sample> grid;    //!< With header and pilots
        std::vector<sample> symbols; //!< In the order of time, from the preamble on
    };
    //! `word` is a written label.
    content build(const bytes& word, uint32_t number);

    /*!
     * How much the payload's LLRs speak for each bit of the label being 1. All codes are
     * linear, and most coded bits depend on just one bit of the label. Summing those
     * needs no decoder, and works far below the SNR at which a decoder would.
     */
    std::vector<float> coded_votes(const std::vector<float>& llrs);
    //! The same from a decoded message, which may hold errors.
    std::vector<float> message_votes(const bytes& message);

private:
    //! A place whose bit is one of the label's, or its inverse.
    struct voter {
        int place;
        int bit;
        float sign;
    };

    bytes payload(const bytes& word) const;
    void encode(const bytes& payload, int sequence, content& out);
    void build_format_1(int sequence, content& out);
    void find_voters();

    format1 d_format;
    frame d_frame;
    test_mode d_mode;
    bool d_is_table;
    uint32_t d_scheme_id = 0;
    signalling d_shape{ 0, 0 };
    dsp::row_range d_rows{ 0, 0 };
    int d_lead = 0;
    int d_message_bytes = 0;
    std::vector<int> d_packet_sizes;
    bytes d_mask;
    std::vector<int> d_sources; //!< For each bit of the packets, that of the label
    std::optional<format2_builder> d_builder;
    std::optional<fec::codec> d_header_code;
    std::optional<fec::codec> d_other_code;
    std::optional<fec::layered_code> d_ldpc;
    std::vector<voter> d_coded_voters;
    std::vector<voter> d_message_voters;
};

//! A transmitter of test frames, on arrays.
class ODDM_API test_sender
{
public:
    test_sender(const format1& rows,
                const pulse& pulse,
                const test_mode& mode,
                double backoff_db);
    ~test_sender();

    int burst_len() const { return d_burst_len; }
    //! Writes burst_len() samples. The power step comes after the limiter, so all steps
    //! have the same distortion.
    void send(const test_label& label, sample* burst);

private:
    test_frames d_frames;
    burst_shaper d_shaper;
    int d_burst_len;
};

} // namespace gr::oddm::radio
