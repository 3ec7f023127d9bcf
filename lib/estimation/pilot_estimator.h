// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_tracker.h"
#include "knots.h"

#include <cmath>

namespace gr::oddm::dsp {

//! No lower than -60, so that a frame of noise alone still reports a number.
inline double snr_in_db(double ratio) { return 10 * std::log10(std::max(ratio, 1e-6)); }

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
    void
    estimate(soft_frame& f, const sample* prefix, std::vector<erasure> erasures = {});
    //! estimate() assumes the narrowest band that fits. These are all that do: see
    //! aliases.h.
    const std::vector<doppler_band>& bands(double resolution);
    const doppler_band& band() const { return d_band; }
    //! Estimates again from the pilots alone, in another band.
    void assume(soft_frame& f, const doppler_band& band);
    void refine(soft_frame& f) override;
    bool takes_extrinsic() const override { return false; }

    //! pilot_taps() rows of m·n values, at the caller's scale.
    void write_taps(const soft_frame& f, sample* taps) const;
    //! pilot_taps() rows of n values: the taps in the middle of each slot.
    std::vector<sample> slot_taps(const soft_frame& f) const;

    //! The channel's power over that of the noise.
    double snr() const { return d_power / d_noise_var; }
    //! The mean of the channel's Doppler shifts, weighted by power, in cycles a symbol.
    double mean_doppler() const;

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
    std::vector<sample> d_pilot_snapshots;
    std::vector<erasure> d_erasures;
    doppler_filter* d_filter = nullptr; //!< The one that suits d_pilot_snapshots
    std::vector<doppler_band> d_bands;
    doppler_band d_narrowest{};
    doppler_band d_band{};
    double d_pilot_noise_var = 1;
    double d_noise_var = 1;
    double d_power = 0;
};

} // namespace gr::oddm::dsp
