// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/frame.h>
#include <gnuradio/oddm/pulse.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace gr::oddm {

//! One path. delay is in symbols; doppler is in bins, which are cycles per frame.
struct path {
    std::complex<double> gain;
    double delay;
    double doppler;
};

//! One line of a power-delay profile. delay is in symbols and power is linear.
struct profile_tap {
    double delay;
    double power;
    bool line_of_sight;
    //! A shift in bins that holds in every frame, in place of a drawn one.
    std::optional<double> doppler = {};
};

/*!
 * A doubly selective channel: the source of each frame's paths, and of the taps that a
 * receiver sees through them.
 *
 * On the grid, delays and shifts are whole numbers. Off it, the pulse spreads a path over
 * neighbouring taps, earlier ones too, so all paths are delayed by lead() symbols and the
 * taps fill the prefix, or those that the frame's pilots can estimate.
 */
class ODDM_API channel
{
public:
    /*!
     * Fading paths, with total mean power 1. Each draw has Rayleigh gains and shifts of
     * max_doppler·cos θ. A line-of-sight path has a fixed magnitude and 0.7·max_doppler.
     */
    channel(const frame& frame,
            const pulse& pulse,
            std::vector<profile_tap> profile,
            double max_doppler,
            bool on_grid);
    //! The same paths in every frame.
    channel(const frame& frame,
            const pulse& pulse,
            std::vector<path> paths,
            bool on_grid);

    using path_source = std::function<std::vector<path>(uint64_t seed, uint64_t index)>;
    /*!
     * Paths from a function, which must depend on its arguments alone. Their delays may
     * reach to the end of the prefix and of the pilots, less source_margin(). On the grid
     * they are rounded, as are their Doppler shifts.
     */
    channel(const frame& frame, const pulse& pulse, path_source source, bool on_grid);
    static int source_margin(const oddm::pulse& pulse, bool on_grid);
    /*!
     * A channel that was measured through the pulse, and so has whole delays below
     * num_taps. Each of its taps is a sum of paths with any Doppler shifts.
     */
    static channel measured(const oddm::frame& frame,
                            const oddm::pulse& pulse,
                            path_source source,
                            int num_taps);

    //! The shortest prefix that covers paths at these delays.
    static int least_prefix(const oddm::pulse& pulse,
                            const std::vector<double>& delays,
                            bool on_grid);

    const oddm::frame& frame() const { return d_frame; }
    const oddm::pulse& pulse() const { return d_pulse; }
    //! Whether its paths are drawn from a profile.
    bool fades() const { return !d_profile.empty(); }
    bool on_grid() const { return d_on_grid; }
    int num_taps() const { return d_num_taps; }
    int lead() const { return d_lead; }
    void set_max_doppler(double bins);
    /*!
     * Gives each Rayleigh path a Jakes spectrum in place of its one shift. draw() then
     * gives a path as several of one delay: the sinusoids whose sum it is.
     */
    void set_jakes(bool jakes) { d_jakes = jakes; }

    //! Gives each frame a carrier frequency offset within ±bins, which is never rounded.
    //! It has a seed of its own, so that all antennas share it.
    void set_max_cfo(double bins, uint64_t seed);

    //! The paths of frame number index. They depend on seed and index alone.
    std::vector<path> draw(uint64_t seed, uint64_t index) const;

    /*!
     * Writes num_taps() rows of frame().size() values, where taps[l][q] multiplies
     * sent[q - l]. Returns the power that the pulse spreads beyond those taps.
     */
    double taps(const std::vector<path>& paths, sample* taps) const;

    //! received[q] = Σ taps[l][q]·sent[(q - l) mod size], without noise.
    void apply(const sample* taps, const sample* sent, sample* received) const;

private:
    std::vector<path> from_source(uint64_t seed, uint64_t index) const;
    void lay_out(const std::vector<double>& delays);

    oddm::frame d_frame;
    oddm::pulse d_pulse;
    bool d_on_grid;
    std::vector<profile_tap> d_profile;
    std::vector<path> d_fixed;
    path_source d_source;
    double d_max_doppler = 0;
    double d_max_cfo = 0;
    uint64_t d_cfo_seed = 0;
    bool d_jakes = false;
    bool d_measured = false;
    int d_num_taps = 1;
    int d_lead = 0;
};

} // namespace gr::oddm
