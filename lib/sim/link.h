// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/channel.h>
#include <gnuradio/oddm/detector.h>

namespace gr::oddm::sim {

struct link_options {
    //! Any of the table of detectors, or "ofdm" for that waveform with its own equalizer.
    detector_options detector;
    std::string code = "none";
    //! With pilots in the frame, whether the detector is given an estimate or the truth.
    bool estimate = false;
    int refinements = 2;
    //! Each has paths and noise of its own. The first has those of a single antenna.
    int antennas = 1;
    //! So many last rows of a frame without pilots are empty, and known to be.
    int guard_rows = 0;
    //! If set, a detector of your own has turbo rounds with LDPC. This hands it the
    //! decoder's extrinsic LLRs before each round but the first.
    std::function<void(const std::vector<float>&)> give_priors = {};
};

//! All of one simulated frame. Arrays hold one antenna after another. OFDM leaves no
//! taps.
struct frame_record {
    std::vector<uint8_t> bits;
    std::vector<uint8_t> decided;
    std::vector<sample> received;
    std::vector<sample> taps; //!< As the detector last had them, like noise_vars
    std::vector<double> noise_vars;
    std::vector<std::vector<path>> paths;
};

/*!
 * Simulates frames, each from the seed and its own number alone. A link on the grid
 * without pilots runs at one sample a symbol, since its pulse changes nothing. Any other
 * runs on the oversampled waveform, as the flowgraph does.
 */
class ODDM_API link
{
public:
    link(const channel& channel, scheme::sptr scheme, const link_options& options);
    ~link();

    //! The bits that are counted in each frame: with a code, those before it.
    int message_bits() const;
    //! Returns the frame's bit errors. snr_db is Es/N0.
    int run(uint64_t seed, uint64_t index, double snr_db);
    //! False if the last frame's detector ended in contradiction with what was received.
    bool converged() const;
    const frame_record& last_frame();
    //! Σ|ĝ - g|² and Σ|g|² over the last frame's taps, if they were estimated.
    std::pair<double, double> tap_errors();

    //! The two ends of run(), for a caller who does what lies between. The first returns
    //! the grid, and the second its bit errors.
    const std::vector<sample>& send(uint64_t seed, uint64_t index);
    int receive(const reception& in);

private:
    class state;
    std::unique_ptr<state> d_state;
};

//! Passes a frame's symbols, prefix first, through the pulse, the paths and the noise
//! that a link would give them. Returns the samples after the prefix.
ODDM_API std::vector<sample> through_waveform(const channel& channel,
                                              std::vector<sample> symbols,
                                              uint64_t seed,
                                              uint64_t index,
                                              double snr_db);

} // namespace gr::oddm::sim
