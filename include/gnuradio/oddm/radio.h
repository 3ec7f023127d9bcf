// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/oddm/pulse.h>
#include <gnuradio/oddm/radio_options.h>

/*
 * The packet radio. docs/blocks.md describes its ports, tags and messages, and
 * docs/air-format.md what it sends. Both ends need the same frame and pulse. Of the
 * frame, m, n and pilot_taps count; the radio chooses the prefix, and 20 pilot taps if
 * given none.
 */
namespace gr::oddm {

//! A frame as the radio sends it.
ODDM_API frame air_frame(const frame& frame);

//! One of the modulation and coding schemes (MCS) of air format 2.
struct mcs_entry {
    scheme::sptr rows;
    std::string code;
};

//! In rising order.
ODDM_API std::vector<mcs_entry> mcs_ladder();

//! PDUs or bytes to bursts: packet_encoder, frame_mapper and burst_modulator in one.
class ODDM_API transmitter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<transmitter>;
    /*!
     * code is as in transmitter_options. The RMS amplitude is backoff_db below 1.
     * A continuous stream has zeros between its bursts, and no tags.
     */
    static sptr make(const frame& frame,
                     scheme::sptr scheme,
                     const pulse& pulse,
                     const std::string& code = "1/2",
                     double backoff_db = 12,
                     bool continuous = false);
    static sptr
    make(const frame& frame, const pulse& pulse, const transmitter_options& options);

    //! For the packets that are not yet begun, but for those with an "mcs" of their own.
    virtual void set_mcs(int mcs) = 0;
    //! The samples of a full burst.
    virtual int burst_len() const = 0;
    //! The longest packet that one burst holds.
    virtual int frame_packet_bytes() const = 0;
    //! All samples of all bursts so far.
    virtual uint64_t burst_samples() const = 0;

    virtual transmit_counts counts() const = 0;
    //! PDUs that would take the queue beyond this are dropped. An empty one takes any.
    virtual void set_queue_bytes(uint64_t bytes) = 0;
    //! Takes effect from the next burst.
    virtual void set_backoff_db(double backoff_db) = 0;
};

//! Samples to PDUs: synchronizer, estimator, frame_demapper and packet_decoder in one
//! block.
class ODDM_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;
    static sptr
    make(const frame& frame, const pulse& pulse, const receiver_options& options = {});

    virtual receive_counts counts() const = 0;
};

//! PDUs or bytes to the coded bits of whole frames, one a byte.
class ODDM_API packet_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_encoder>;
    static sptr
    make(const frame& frame, scheme::sptr scheme, const std::string& code = "1/2");

    virtual transmit_counts counts() const = 0;
    //! As the transmitter's.
    virtual void set_queue_bytes(uint64_t bytes) = 0;
};

//! A frame's coded bits to its grid: header, payload and pilots.
class ODDM_API frame_mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_mapper>;
    static sptr make(const frame& frame, scheme::sptr scheme);
};

//! Each grid to a tagged burst with its preamble.
class ODDM_API burst_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_modulator>;
    static sptr make(const frame& frame, const pulse& pulse, double backoff_db = 12);

    //! Takes effect from the next burst.
    virtual void set_backoff_db(double backoff_db) = 0;
};

//! Samples to the received grid of each burst that they hold.
class ODDM_API synchronizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<synchronizer>;
    static sptr make(const frame& frame, const pulse& pulse, double symbol_rate = 3.84e6);
};

//! A received grid and its channel tag to a PDU of the payload's LLRs, with the header.
class ODDM_API frame_demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_demapper>;
    static sptr
    make(const frame& frame, const detector_options& options, int refinements);
};

//! PDUs of LLRs to PDUs of checked packets.
class ODDM_API packet_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_decoder>;
    static sptr make();

    virtual receive_counts counts() const = 0;
};

} // namespace gr::oddm
