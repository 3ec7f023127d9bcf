// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_tracker.h"
#include "tap_gradient.h"
#include "tap_solver.h"

#include <cmath>

namespace gr::oddm::dsp {

/*!
 * Fills in the channels and the noise of a soft_frame with any number of branches, from
 * pilots without a guard and from a decoder's beliefs. It learns the Doppler spread, each
 * tap's power and each branch's noise from the frame itself.
 *
 * The last pilot_rows rows of the frame must be known, with unit magnitude in time.
 */
class joint_estimator final : public channel_tracker
{
public:
    //! What one branch received, at any level.
    struct input {
        const sample* symbols; //!< m·n of them, in the order of time
        int prefix_len;        //!< How many before those can be read
        std::vector<erasure> erasures = {};
    };

    joint_estimator(int m, int n, int pilot_rows, int num_taps);

    /*!
     * Loads the frame's branches, and estimates from the pilots alone. Silent inputs are
     * left out; returns false if all are. `resolution` is as in aliases.h, or 0 if no
     * carrier offset was taken out.
     */
    bool start(soft_frame& f, const std::vector<input>& inputs, double resolution);
    //! Until the next refine(), taps may be left out while the SINR stays above this.
    void suffice(double sinr) { d_sufficient_sinr = sinr; }
    //! A rough channel has fewer taps. It costs about 0.1 dB, and halves the detector's
    //! work.
    void set_rough(bool rough) { d_is_rough = rough; }
    //! Starts again in the next Doppler band that fits the pilots, if there is one.
    bool try_next_band(soft_frame& f);
    //! With few slots the band is in doubt, and a low SNR may only show a wrong one.
    bool guesses_band() const { return d_guesses_band; }
    //! Adds a branch that the next refine() estimates.
    void add_branch(soft_frame& f, const input& in);

    //! The beliefs must be extrinsic, or certain.
    void refine(soft_frame& f) override;
    //! Makes the figures below exact, once the whole frame is known.
    void measure(soft_frame& f);

    //! For each of start()'s inputs, the channel's power over that of the noise.
    std::vector<double> snrs() const;
    //! The mean and the RMS spread of the Doppler shifts, in cycles a symbol.
    std::pair<double, double> doppler() const;
    //! The strongest branch's taps at the caller's scale, as [tap][time], at times in
    //! slots.
    std::vector<sample> taps(const time_grid& times) const;
    int num_taps() const { return d_num_taps; }

private:
    struct branch_state {
        branch_state(int n, int num_taps) : rows(n, num_taps) {}
        tap_solver::problem problem;
        std::vector<sample> pilot_samples; //!< As problem.y was received
        std::vector<float> valid;          //!< Likewise: 1, or 0 if there is no sample
        std::vector<erasure> erasures;
        std::vector<sample> knots;
        knot_rows rows;              //!< The same, at the frame's scale
        std::vector<float> energies; //!< Of each tap's estimate
        std::size_t input = 0;
        double scale = 1; //!< From the caller's samples to these, of unit power
        float gain = 1;   //!< From these to the frame's
        double noise_var = 1;

        double power() const;
    };

    //! Received rows, or places in the pilots' window, as evidence of the noise.
    struct residual_row {
        double power;
        double interference; //!< From what is not known of the symbols
        double count;
    };

    void
    estimate_from_pilots(soft_frame& f, const doppler_band* assumed, double resolution);
    void reweigh_pilots(branch_state& b);
    doppler_band find_band(bool from_data, double resolution = 0);
    //! Returns how far the taps have moved, in units of the noise.
    double update(soft_frame& f, bool may_search);
    std::vector<residual_row> observe(soft_frame& f, int index);
    static void
    update_noise(branch_state& b, const std::vector<residual_row>& rows, double distrust);
    void evaluate(branch_state& b) const;
    void apply(soft_frame& f);
    const branch_state& strongest() const;

    stream_ops d_ops = stream_ops::select();
    int d_m;
    int d_n;
    int d_pilot_rows;
    int d_num_taps;
    tap_solver d_solver;
    tap_gradient d_gradient;
    std::vector<branch_state> d_branches;
    std::vector<doppler_band> d_other_bands;
    std::vector<sample> d_moved; //!< Working space
    std::size_t d_offered = 0;   //!< The inputs of start()
    std::size_t d_inputs = 0;    //!< Those that are not silent
    double d_sufficient_sinr = HUGE_VAL;
    bool d_is_rough = false;
    bool d_guesses_band = false;
    int d_refinements = 0;
};

} // namespace gr::oddm::dsp
