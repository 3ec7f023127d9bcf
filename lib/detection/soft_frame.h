// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "modulation/soft_demapper.h"
#include "row_channel.h"

#include <gnuradio/oddm/scheme.h>

namespace gr::oddm::dsp {

//! Noise is never taken to be weaker than this beside a channel of unit power. Below it,
//! single precision cannot tell a covariance from a singular one.
constexpr float least_noise_var = 1e-5f;

//! What a delay row carries. Detectors leave the beliefs of a row with no scheme alone.
struct row_content {
    const oddm::scheme* scheme = nullptr;
    soft_demapper* demapper = nullptr;
};

//! A scheme with its soft demapper for rows of n symbols.
class row_scheme
{
public:
    row_scheme(scheme::sptr scheme, int n);
    const oddm::scheme* operator->() const { return d_scheme.get(); }
    operator row_content() const { return { d_scheme.get(), d_demapper.get() }; }

private:
    scheme::sptr d_scheme;
    std::unique_ptr<soft_demapper> d_demapper;
};

//! One frame under detection: what was received, and what is believed about each row.
struct soft_frame {
    //! The pilot rows start as known.
    explicit soft_frame(const frame& frame);

    //! Takes a received grid, and scales it to unit power. Refuses NaN and all zeros.
    void receive(const sample* heard);
    //! Takes a received grid with its channel, as detector::detect() does.
    void receive(const sample* heard, const sample* taps, int num_taps, double noise_var);

    //! Rows [first, last) carry this, and nothing more is known of them.
    void expect(int first, int last, row_content what);
    //! Rows [first, last) are known to hold these symbols.
    void know(int first, int last, const sample* symbols);
    //! Sets the beliefs of every row with a scheme to the posterior of its observation.
    void believe_observed();

    //! The unitary DFT of a row's n time samples, into `observed`.
    void observe(int row, const sample* equalized, float var);

    const int m;
    const int n;
    const int stride;

    double scale = 1;    //!< What the caller's samples were multiplied by
    row_channel channel; //!< Of about unit power
    float noise_var = 1;
    planar_rows received; //!< Delay-time samples, at the channel's scale
    std::vector<row_content> content;

    planar_rows mean; //!< Delay-time samples, the paper's ŝ
    std::vector<float> variance;

    planar_rows observed; //!< The equalized grid: symbols plus noise of observed_var
    std::vector<float> observed_var;

private:
    //! Writes factor times the unitary IDFT of n symbols as a row.
    void to_time(const sample* symbols, double factor, planar_rows& rows, int row);

    fft d_fft;
};

} // namespace gr::oddm::dsp
