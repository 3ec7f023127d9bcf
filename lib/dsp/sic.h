// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer.h"

namespace gr::oddm::dsp {

//! The paper's soft SIC-MMSE detector.
std::unique_ptr<equalizer> make_sic(int m, int n, bool early_stop);

} // namespace gr::oddm::dsp
