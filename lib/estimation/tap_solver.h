// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/matrix_ops.h"
#include "core/stream_ops.h"
#include "knots.h"

namespace gr::oddm::dsp {

/*!
 * The MAP estimate of one branch's taps from pilots and soft data together, where each
 * tap is a sum of Doppler basis functions. docs/receiver.md derives it.
 *
 * A segment is the window of received samples that one slot's pilots reach; segment 0 is
 * that of the cyclic prefix. The pilots need no guard and may differ from slot to slot,
 * so their part of the problem is solved exactly, by conjugate gradients. The data are
 * many and white, so their part is a least-squares snapshot of each tap, twice a slot.
 */
class tap_solver
{
public:
    //! What is known of one branch. Arrays of taps are [time][width()].
    struct problem {
        std::vector<sample> y; //!< [segment][window()]: what the pilots caused, and noise
        std::vector<float> w;  //!< Likewise: one over each sample's variance, or zero
        std::vector<sample> z; //!< The data's snapshots
        std::vector<float> e;  //!< For each tap, the precision of one of those

        std::vector<sample> lead;      //!< The snapshots of a preamble's halves, or none
        std::vector<float> lead_noise; //!< For each tap, their variance of error
        bool lead_is_untuned = false;  //!< Then they show only the taps' powers
        float least_power = 0;         //!< Of all taps together

        std::vector<sample> at_pilots; //!< The estimate, at each segment
        std::vector<sample> at_data;   //!< And at each of the data's snapshots
        std::vector<sample> weights;   //!< And as [basis function][width()]
        std::vector<sample> explained; //!< What it makes of the pilots, as y
        std::vector<float> powers;     //!< Of each tap: the prior's p
        std::vector<float> errors;     //!< Of each tap: the estimate's mean squared error
        //! Of each tap: that of its pilots' snapshots, given the other taps' errors.
        std::vector<float> precisions;
        double freedom = 0; //!< The degrees of freedom that were fitted
    };

    //! lead_len is the length of each half of a preamble before the cyclic prefix.
    tap_solver(int m, int n, int pilot_rows, int num_taps, int lead_len);

    int width() const { return d_width; }
    int window() const { return d_window; }
    int segments() const { return d_pilot_times.count; }
    const time_grid& data_times() const { return d_data_times; }
    const time_grid& lead_times() const { return d_lead_times; }
    const time_grid& pilot_times() const { return d_pilot_times; }

    //! Takes the pilots of a frame, as [slot][row].
    void set_pilots(const std::vector<sample>& pilots);
    void set_band(const doppler_band& band);
    const doppler_band& band() const { return d_band; }

    //! No observations, and taps of zero.
    problem blank() const;

    //! For each segment and tap, the estimate plus what the residual adds to it. Returns
    //! the precision of those snapshots for each tap.
    std::vector<float> pilot_snapshots(const problem& p, std::vector<sample>& snapshots);
    //! The same after a solve() in the white band, where each snapshot's error includes
    //! what the other taps' errors add to it.
    std::vector<float> extrinsic_snapshots(const problem& p,
                                           std::vector<sample>& snapshots) const;
    //! Estimates the taps' powers and then the taps, from the last estimate on.
    void solve(problem& p, int most_iterations);
    //! Renews all that follows from the weights.
    void synthesise(problem& p);
    //! The estimate at knot_times(), as [knot][width()].
    void evaluate(const problem& p, std::vector<sample>& knots) const;

private:
    struct basis;

    //! X·taps: what taps make of the pilots, as [segment][window()].
    void convolve(const std::vector<sample>& taps, std::vector<sample>& out);
    //! Xᴴ·W·r, as [segment][width()]. r may be d_samples, which it overwrites.
    void match(const problem& p, const std::vector<sample>& r, std::vector<sample>& out);
    //! out = (the Hessian)·c, with `diagonal` for the part of the prior and the data.
    void apply_hessian(const problem& p,
                       const std::vector<float>& diagonal,
                       const std::vector<sample>& c,
                       std::vector<sample>& out);
    void find_errors(problem& p) const;
    //! Adds what the taps in d_taps, at the preamble's times, say of the weights.
    void add_lead(std::vector<sample>& out);
    void conjugate_gradients(problem& p,
                             const std::vector<float>& diagonal,
                             const std::vector<float>& preconditioner,
                             std::vector<sample> target,
                             int most_iterations);
    //! Each time's taps, times the phasor of `sign` times the band's centre.
    void rotate(const std::vector<sample>& taps,
                std::vector<sample>& out,
                const time_grid& times,
                int sign) const;

    stream_ops d_stream_ops = stream_ops::select();
    matrix_ops d_ops = matrix_ops::select();

    int d_pilot_rows;
    int d_num_taps;
    int d_width;
    int d_window;
    time_grid d_pilot_times;
    time_grid d_data_times;
    time_grid d_lead_times;
    doppler_band d_band{};
    std::shared_ptr<const basis> d_basis;
    std::vector<sample> d_reversed;   //!< The pilots, as [segment][row]
    std::vector<sample> d_conjugated; //!< Likewise
    std::vector<sample> d_padded;
    std::vector<sample> d_samples;
    std::vector<sample> d_taps;
    std::vector<float> d_mean_weights;    //!< Over the segments
    std::vector<float> d_lead_precisions; //!< [half][tap]
    std::vector<sample> d_snapshots;      //!< Room for the data's, or for weights
};

} // namespace gr::oddm::dsp
