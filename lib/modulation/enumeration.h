// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hmim.h"

#include <gnuradio/oddm/scheme.h>

#include <algorithm>
#include <cmath>

namespace gr::oddm::dsp {

//! Every block of a scheme as [label][symbol], where a label is its bits as a number.
inline std::vector<sample> all_blocks(const scheme& scheme)
{
    const int bits = scheme.bits_per_block();
    std::vector<sample> blocks(std::size_t(scheme.block_len()) << bits);
    std::vector<uint8_t> spelt(bits);
    for (int label = 0; label < 1 << bits; label++) {
        write_label(label, bits, spelt.data());
        scheme.map(spelt.data(), 1, &blocks[std::size_t(label) * scheme.block_len()]);
    }
    return blocks;
}

//! ln(e^a + e^b)
inline double log_add(double a, double b)
{
    const double gap = std::abs(a - b);
    return std::max(a, b) + (gap < 30 ? std::log1p(std::exp(-gap)) : 0);
}

//! Stands for ln 0 where sums of log-probabilities start.
constexpr double log_zero = -1e300;

//! The LLRs of `bits` bits, most significant first, from the log-probability of each
//! label.
inline void label_llrs(const double* metrics, int bits, float* llrs)
{
    for (int bit = 0; bit < bits; bit++) {
        double sums[2] = { log_zero, log_zero };
        for (int label = 0; label < 1 << bits; label++) {
            double& sum = sums[(label >> (bits - 1 - bit)) & 1];
            sum = log_add(sum, metrics[label]);
        }
        llrs[bit] = float(std::clamp(sums[1] - sums[0], -1e30, 1e30));
    }
}

//! The index of the largest of `count` metrics.
inline int best_label(const double* metrics, int count)
{
    return int(std::max_element(metrics, metrics + count) - metrics);
}

} // namespace gr::oddm::dsp
