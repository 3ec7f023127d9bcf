// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/frame.h>
#include <gnuradio/oddm/scheme.h>

#include <functional>
#include <memory>
#include <string>

namespace gr::oddm {

//! Where detector::detect() puts its results. Only bits is required.
struct detection {
    uint8_t* bits = nullptr;
    float* llrs = nullptr;       //!< Positive means 1
    sample* equalized = nullptr; //!< The data rows on which the decisions were taken
};

//! A frame as one to four antennas received it. The arrays hold one antenna after
//! another.
struct reception {
    int antennas;
    const sample* heard; //!< The received grids
    const sample* taps;
    int num_taps;
    const double* noise_vars;
};

struct detector_options {
    //! One of the detectors of docs/python.md
    std::string algorithm = "sic-mmse";
    int iterations = 10;
    //! Stop once the estimates have settled and explain the received samples.
    bool early_stop = false;
    //! A detector of your own, in place of all the above. It fills each array that is not
    //! null. The radio's blocks do not take one.
    std::function<void(const reception&, const detection&)> own = {};
};

//! Finds the bits of a frame, given its channel. One object serves one thread at a time.
class ODDM_API detector
{
public:
    detector(const oddm::frame& frame,
             scheme::sptr scheme,
             const detector_options& options = {});
    ~detector();

    const oddm::frame& frame() const { return d_frame; }
    int bits_per_frame() const;

    /*!
     * Returns the number of iterations run. taps has num_taps rows of m·n values, and
     * taps[l][q] multiplies sent[(q - l) mod m·n]. A noise_var more than 50 dB below the
     * channel's power, zero included, is raised to that level.
     * Throws on NaN, infinity or an all-zero channel.
     */
    int detect(const sample* heard,
               const sample* taps,
               int num_taps,
               double noise_var,
               const detection& out);

    /*!
     * The same for several antennas, or for turbo equalization. prior_llrs is null, or
     * has one value a bit. The bits are decided with the priors, but the LLRs are
     * extrinsic: each lacks its own prior. Only auto and sic-mmse take priors.
     */
    int detect(const reception& in, const float* prior_llrs, const detection& out);

private:
    struct state;
    oddm::frame d_frame;
    std::unique_ptr<state> d_state;
};

/*!
 * Estimates a frame's channel and noise from its pilots, then refines them from soft
 * decisions on its data. Doppler shifts up to 0.4 cycles a slot from their centre are
 * followed. One object serves one thread at a time.
 */
class ODDM_API channel_estimator
{
public:
    //! Without a scheme there are no decisions, and so no refinements.
    channel_estimator(const oddm::frame& frame, scheme::sptr scheme, int refinements = 2);
    ~channel_estimator();

    const oddm::frame& frame() const { return d_frame; }

    /*!
     * Writes pilot_taps() rows of taps as detector::detect() takes them. Returns the
     * variance of the noise and of the estimate's own error. prefix is null, or the
     * cp_len samples received before the frame; one of 2·pilot_taps() - 1 symbols or
     * more holds one more least-squares estimate, which spares extrapolation.
     */
    double estimate(const sample* heard, const sample* prefix, sample* taps);

private:
    struct state;
    oddm::frame d_frame;
    std::unique_ptr<state> d_state;
};

} // namespace gr::oddm
