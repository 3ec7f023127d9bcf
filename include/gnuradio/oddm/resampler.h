// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/oddm/api.h>

namespace gr::oddm {

/*!
 * Joins the radio to a device that runs at another rate. It adds no delay, gives each
 * tagged burst whole with its new packet_len, and keeps tx_time, rx_time and rx_rate
 * true.
 */
class ODDM_API resampler : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<resampler>;
    /*!
     * bandwidth is the two-sided band that must pass; 0 means 0.7 of the lower rate. With
     * limit, no output's magnitude is above 1, as a transmitting device needs.
     */
    static sptr
    make(double input_rate, double output_rate, double bandwidth = 0, bool limit = false);

    //! Takes effect when the flowgraph next starts or unlocks.
    virtual void set_rates(double input_rate, double output_rate) = 0;
};

} // namespace gr::oddm
