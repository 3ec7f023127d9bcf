// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/soft_frame.h"

namespace gr::oddm::dsp {

//! What the receiver's loop needs of a channel estimator.
class channel_tracker
{
public:
    virtual ~channel_tracker() = default;

    //! Improves the frame's channel and noise variance from its present beliefs.
    virtual void refine(soft_frame& f) = 0;
    //! Whether those must be extrinsic messages. Otherwise they are posteriors.
    virtual bool takes_extrinsic() const { return true; }
};

} // namespace gr::oddm::dsp
