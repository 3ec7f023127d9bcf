// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ldpc.h"

#include <gnuradio/oddm/ldpc.h>

namespace gr::oddm::fec {

//! The rule that the options name. Refuses options that are out of range.
check_rule checked_rule(const ldpc_options& options);

//! Whether the sent bits alone lead the decoder to those that are not sent.
bool decodable(const ldpc_graph& graph);

//! Replaces a decoder's n posterior LLRs by the sums of `llrs` and `extrinsic`, which are
//! neither rounded nor clipped, except where the decoder has overruled that sum's sign.
void restore_posteriors(const float* llrs,
                        const float* extrinsic,
                        int n,
                        float* posterior);

} // namespace gr::oddm::fec
