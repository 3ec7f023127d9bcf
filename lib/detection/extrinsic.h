// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beliefs.h"

namespace gr::oddm::dsp {

/*!
 * Sets the belief of every row with a scheme to the demapper's extrinsic message, from
 * the row's observation and its newest priors. The error of such a mean is uncorrelated
 * with the mean and with the noise, so it may also serve as a pilot. The observation is
 * divided out of the posterior up to `limit` as their ratio of variances.
 */
void believe_extrinsic(beliefs& f, float limit = 0.85f);

} // namespace gr::oddm::dsp
