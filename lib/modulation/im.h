// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "soft_demapper.h"

#include <gnuradio/oddm/api.h>

#include <memory>
#include <vector>

namespace gr::oddm::dsp {

//! The active places of each pattern, in rising order.
using pattern_list = std::vector<std::vector<int>>;

std::unique_ptr<soft_demapper> make_im_demapper(const std::vector<sample>& points,
                                                const pattern_list& patterns,
                                                int block_len,
                                                int n);

} // namespace gr::oddm::dsp
