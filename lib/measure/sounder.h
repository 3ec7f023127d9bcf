// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "continuity.h"
#include "core/fft.h"
#include "core/matrix_ops.h"
#include "estimation/doppler_filter.h"

namespace gr::oddm::radio {

//! A channel as one antenna received a known frame through it, at the caller's scale.
struct sounding {
    double signal_power = 0;
    double noise_var = 0;
    radio::continuity continuity = radio::continuity::steady;
    //! The delay of the first tap, from that of the receiver's first. It is negative.
    int first_delay = 0;
    //! The middle of the Doppler spectrum, in cycles a symbol. The taps are without it.
    double doppler = 0;
    //! As [tap][time], at 2n + 1 times from the frame's first symbol to its end.
    std::vector<sample> taps;
};

/*!
 * Data-aided channel sounding. It assumes no more than that the channel is linear, and
 * shares nothing with the receiver's estimate, which it is there to judge.
 *
 * Each of W taps is a sum of K sinusoids that fill ±0.5 cycles a slot. Conjugate
 * gradients give their least-squares fit to the Q symbols. That takes W·K of the noise's
 * Q dimensions, so |residual|²/(Q - W·K) is the noise variance without bias, at any SNR
 * and on any channel within those spans. The signal is the rest of the received power.
 * For the taps alone, a Wiener filter then takes out the noise that the fit has absorbed.
 */
class sounder
{
public:
    //! It looks for taps on both sides of the receiver's `num_taps`.
    sounder(int m, int n, int num_taps);

    /*!
     * `received` has m·n symbols, which are zero where they were blanked. Its first goes
     * with sent[first]. What is left of the receiver's DC offset lies at `dc` cycles a
     * symbol, and counts as neither signal nor noise.
     */
    sounding measure(const sample* received,
                     const std::vector<sample>& sent,
                     int first,
                     double dc);

private:
    void make_basis(int functions);
    //! From the weights of the basis functions to received symbols, and the adjoint.
    void apply(const std::vector<sample>& weights, std::vector<sample>& symbols);
    void correlate(const std::vector<sample>& symbols, std::vector<sample>& weights);
    //! Of the symbols in d_residual, in cycles a symbol.
    double doppler_centre();
    void remove_dc(std::vector<sample>& symbols) const;
    //! Turns d_residual from the received symbols into what the fit leaves of them.
    std::vector<sample> fit();
    std::vector<sample> smoothed(const std::vector<sample>& weights, double noise_var);

    dsp::matrix_ops d_ops = dsp::matrix_ops::select();
    int d_m;
    int d_n;
    int d_width; //!< W. Taps are stored from the last delay to the first.
    int d_first_delay;
    int d_spacing; //!< Of the knots, between which the taps are straight
    int d_num_knots;
    int d_functions = 0;             //!< K
    std::vector<float> d_basis;      //!< [knot][function]
    std::vector<float> d_transposed; //!< [function][knot]
    std::vector<float> d_triangle;
    int d_bins;
    dsp::fft d_fft;
    dsp::doppler_filter d_band_finder;
    dsp::doppler_filter d_smoother;

    // Symbol q is at q + d_spacing, so that the first knot has a whole triangle.
    std::vector<float> d_valid;
    std::vector<sample> d_residual;
    std::vector<sample> d_dc;   //!< Of unit energy
    std::vector<sample> d_sent; //!< Delayed by the last tap
    std::vector<sample> d_conjugated;
    std::vector<sample> d_knots; //!< [knot][tap]
    std::vector<sample> d_piece;
};

} // namespace gr::oddm::radio
