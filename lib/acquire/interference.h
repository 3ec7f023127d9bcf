// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "core/stream_ops.h"

#include <gnuradio/oddm/pulse.h>

namespace gr::oddm::radio {

/*!
 * Takes narrowband signals and pulses out of a stretch of samples, and leaves one that
 * has neither exactly as it is. It keeps no state, so it follows neighbours that come and
 * go.
 *
 * A narrowband signal stands far above the median of the spectrum around it, and is
 * notched. A pulse stands far above the median power both before and after it, which a
 * burst's own edge does not, and is set to zero.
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

    //! The samples must be free of DC. If `one_burst` fills them, it has no edge to
    //! spare.
    findings clean(std::vector<sample>& samples, bool one_burst = false);

private:
    //! The mean power in each cell of the spectrum.
    std::vector<float> spectrum(const std::vector<sample>& samples);
    std::vector<bool> narrow_signals(const std::vector<float>& cells) const;
    static void notch(std::vector<sample>& samples, const std::vector<bool>& cells);
    void blank(std::vector<sample>& samples, bool one_burst, findings& found) const;

    dsp::stream_ops d_ops = dsp::stream_ops::select();
    int d_sps;
    int d_size;
    dsp::fft d_fft;
    std::vector<float> d_window;
};

} // namespace gr::oddm::radio
