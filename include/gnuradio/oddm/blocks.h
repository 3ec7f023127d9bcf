// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/oddm/channel.h>
#include <gnuradio/oddm/detector.h>
#include <gnuradio/sync_block.h>

/*
 * The blocks of the paper's link; docs/blocks.md describes their ports and tags. All of
 * them count frames from the stream's first item. A block that meets input it cannot use
 * logs the cause and ends the flowgraph.
 */
namespace gr::oddm {

//! Bits, one a byte, to grid symbols row by row. Zeros complete a last, short frame.
class ODDM_API hmim_mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<hmim_mapper>;
    static sptr make(const frame& frame, scheme::sptr scheme);
};

//! Grid symbols to a waveform. Each frame has its prefix and both tails of the pulse.
class ODDM_API modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<modulator>;
    static sptr make(const frame& frame, const pulse& pulse);
};

//! Fading and noise on a waveform, with the true channel as a tag on each frame.
class ODDM_API dd_channel : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<dd_channel>;
    //! snr_db is Es/N0. Without redraw, the first frame's paths last for ever, and drawn
    //! ones are scaled to a total power of 1.
    static sptr make(const channel& channel,
                     double snr_db,
                     uint64_t seed,
                     bool redraw = true,
                     bool tag_channel = true);

    //! Both take effect from the next frame.
    virtual void set_snr_db(double snr_db) = 0;
    virtual void set_max_doppler(double bins) = 0;
};

//! A waveform to the received grid, row by row.
class ODDM_API demodulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<demodulator>;
    static sptr make(const frame& frame, const pulse& pulse);
};

//! Passes the received grid on, with a channel tag from a channel_estimator.
class ODDM_API estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<estimator>;
    static sptr
    make(const frame& frame, scheme::sptr scheme = nullptr, int refinements = 2);
};

//! The received grid and its channel tag to bits, LLRs and equalized symbols.
class ODDM_API sic_mmse_demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<sic_mmse_demapper>;
    static sptr
    make(const frame& frame, scheme::sptr scheme, const detector_options& options = {});
};

//! Each channel tag as a PDU on port "channel": cp_len + 1 delays by n shifts, in dB.
class ODDM_API channel_map : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_map>;
    static sptr make(const frame& frame);
};

struct error_counts {
    uint64_t frames = 0;
    uint64_t frame_errors = 0;
    uint64_t bit_errors = 0;
    uint64_t squared_errors = 0; //!< The sum over frames of (bit errors)²
};

/*!
 * Compares two bit streams frame by frame. It queues whichever is ahead, so it cannot
 * stall a link that needs a whole frame before it gives any bit back.
 */
class ODDM_API ber_counter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ber_counter>;
    /*!
     * Ends the flowgraph at max_frames, or once both minimums are met. Zero switches
     * off max_frames, and two zeros switch off the minimums.
     */
    static sptr make(int bits_per_frame,
                     uint64_t min_frames = 0,
                     uint64_t min_frame_errors = 0,
                     uint64_t max_frames = 0);

    virtual error_counts counts() const = 0;
    virtual void reset() = 0;
};

} // namespace gr::oddm
