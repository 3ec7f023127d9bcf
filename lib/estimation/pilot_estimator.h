// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_tracker.h"
#include "knots.h"

#include <cmath>

namespace gr::oddm::dsp {

/*!
 * Fills in the channel and noise of a soft_frame with one branch: first from its pilots,
 * then from its soft decisions. Taps are estimated at a few knots in each slot, and are
 * straight between them.
 */
class pilot_estimator final : public channel_tracker
{
public:
    //! Refuses a frame without pilots.
    explicit pilot_estimator(const frame& frame);

    //! prefix is null, or the cp_len samples before the frame, at the caller's scale.
    void estimate(soft_frame& f, const sample* prefix);
    void refine(soft_frame& f) override;
    bool takes_extrinsic() const override { return false; }

    //! pilot_taps() rows of m·n values, at the caller's scale.
    void write_taps(const soft_frame& f, sample* taps) const;

private:
    //! A tap at a time counted in slots.
    sample tap_at(int l, double time) const;
    //! All of them, as [tap][time].
    std::vector<sample> taps_at(const time_grid& times) const;
    //! Hands the knots to the frame.
    void apply(soft_frame& f, const doppler_filter::fit& fit);

    frame d_frame;
    int d_num_taps;
    time_grid d_knot_times;
    doppler_filter d_with_prefix;
    doppler_filter d_without_prefix;
    doppler_filter d_from_data;
    std::vector<sample> d_despreading; //!< [tap][pilot row]
    std::vector<sample> d_derotation;  //!< [slot]
    std::vector<sample> d_snapshots;   //!< Least-squares estimates, as [tap][time]
    std::vector<sample> d_knots;       //!< [tap][knot]
    doppler_band d_band{};

    double d_noise_var = 1;
    double d_power = 0;
};

} // namespace gr::oddm::dsp
