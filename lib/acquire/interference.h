// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "core/stream_ops.h"

#include <functional>

#include <gnuradio/oddm/pulse.h>

namespace gr::oddm::radio {

//! Whether a bin of a power spectrum holds a tone. It is judged against the bins beside
//! it, which a channel's peak raises too.
bool is_tone(const std::vector<float>& powers, int bin);

/*!
 * Takes narrowband signals and pulses out of a stretch of samples, and leaves one that
 * has neither exactly as it is. It keeps no state, so it follows interferers that come
 * and go.
 *
 * A narrowband signal stands far above the median of the spectrum around it, and is
 * notched. A pulse stands far above the median power both before and after it, which a
 * burst's own edge does not, and is set to zero. A steady tone is subtracted.
 */
class interference_filter
{
public:
    struct findings {
        double excised = 0; //!< The notches' total width, over the symbol rate
        std::vector<std::pair<int, int>> blanked; //!< Samples [first, last)

        bool any() const { return excised > 0 || !blanked.empty(); }
    };

    explicit interference_filter(const pulse& pulse);

    //! What is known of samples that one burst fills.
    struct burst_context {
        bool has_tone;
        //! Whether the channel explains a peak of so many times the band's median power,
        //! between two frequencies in cycles a symbol.
        std::function<bool(double low, double high, double height)> is_channel;
    };

    //! The samples must be free of DC.
    findings clean(std::vector<sample>& samples, const burst_context* burst = nullptr);

private:
    //! The mean power in each cell of the spectrum.
    std::vector<float> spectrum(const std::vector<sample>& samples);
    std::vector<bool> narrow_signals(const std::vector<float>& cells,
                                     const burst_context* burst) const;
    //! Subtracts the strongest, and returns false if there is none.
    bool cancel_tone(std::vector<sample>& samples) const;
    void notch(std::vector<sample>& samples, const std::vector<bool>& cells) const;
    void blank(std::vector<sample>& samples, bool one_burst, findings& found) const;

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    int d_sps;
    int d_size;
    dsp::fft d_fft;
    std::vector<float> d_window;
};

} // namespace gr::oddm::radio
