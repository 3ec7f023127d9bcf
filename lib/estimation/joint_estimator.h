// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_search.h"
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
        const sample* symbols; //!< m·n of them, in the order of time, or null
        int prefix_len;        //!< How many before those can be read
        std::vector<erasure> erasures = {};
        //! Whether the preamble can be read before the prefix.
        bool has_preamble = false;
    };

    //! `preamble` is what a burst sends before its cyclic prefix, if anything.
    joint_estimator(int m,
                    int n,
                    int pilot_rows,
                    int num_taps,
                    const std::vector<sample>& preamble = {});

    //! Loads the frame's branches, and estimates each slot's taps from its pilots. Silent
    //! inputs are left out; returns false if all are.
    bool load(soft_frame& f, const std::vector<input>& inputs);
    //! After load(). The arguments are as in band_evidence.
    std::vector<ranked_band>
    rank_bands(std::function<double(const doppler_band&)> prior = within_slot_rate,
               double reach = 0.5);
    //! After load(), as often as wanted: estimates from the known symbols, in this band.
    void assume(soft_frame& f, const doppler_band& band);
    //! All three, in the likeliest band.
    bool start(soft_frame& f, const std::vector<input>& inputs);
    //! Until measure(), taps may be left out while the SINR stays above this.
    void suffice(double sinr) { d_sufficient_sinr = sinr; }
    //! A rough channel has fewer taps. It costs about 0.1 dB, and halves the detector's
    //! work.
    void set_rough(bool rough) { d_is_rough = rough; }
    //! Adds a branch that the next refine() estimates.
    void add_branch(soft_frame& f, const input& in);

    //! The beliefs must be extrinsic, or certain.
    void refine(soft_frame& f) override;
    //! Makes the figures below exact, once the whole frame is known.
    void measure(soft_frame& f);

    //! For each of load()'s inputs, the channel's power over that of the noise.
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
        tap_solver::problem white; //!< As load() left it
        double white_noise_var = 1;
        double most_noise_var = HUGE_VAL; //!< As the preamble shows it
        std::vector<sample> last_step;
        float step_length = 1;
        std::vector<sample> preamble; //!< As it was received, or none

        std::vector<float> valid; //!< As problem.y: 1, or 0 if there is no sample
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

    //! Whether there are far more taps than pilots, for weak paths that may be there.
    bool has_spare_taps() const { return d_num_taps > d_pilot_rows + 4; }
    void reweigh_pilots(branch_state& b);
    enum class source { pilots, residual, data };
    //! The strongest taps' snapshots: of the pilots as load() left them, of the pilots
    //! with what the estimate leaves of them, or of the data.
    band_evidence evidence(source from);
    //! The snapshots of a preamble's halves, in a band with this centre.
    std::vector<sample> lead_snapshots(const branch_state& b, double centre) const;
    std::vector<float> lead_noise(const branch_state& b, int width) const;
    void solve(branch_state& b, int iterations);
    //! Returns how far the taps have moved, in units of the noise.
    double update(soft_frame& f, bool may_search);
    std::vector<residual_row> observe(soft_frame& f, int index);
    static void
    update_noise(branch_state& b, const std::vector<residual_row>& rows, double distrust);
    void evaluate(branch_state& b) const;
    void apply(soft_frame& f);
    const branch_state& strongest() const;

    stream_ops d_ops = stream_ops::select();
    matrix_ops d_matrix = matrix_ops::select();
    int d_m;
    int d_n;
    int d_pilot_rows;
    int d_num_taps;
    int d_lead_len;
    std::vector<sample> d_lead; //!< The preamble's last 2·d_lead_len symbols, conjugated
    tap_solver d_solver;
    tap_gradient d_gradient;
    std::vector<branch_state> d_branches;

    std::vector<sample> d_moved; //!< Working space
    std::size_t d_offered = 0;   //!< The inputs of load()
    std::size_t d_inputs = 0;    //!< Those that are not silent
    double d_sufficient_sinr = HUGE_VAL;
    bool d_is_rough = false;

    int d_refinements = 0;
};

} // namespace gr::oddm::dsp
