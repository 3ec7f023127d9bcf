// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::oddm::dsp {

//! How a block's mode is chosen, before the nearest symbols within it.
enum class decision_rule {
    map, //!< The most probable mode
    ml   //!< The mode of the nearest block
};

//! The least noise variance that a demapper may be given.
constexpr float least_demapper_var = 1e-12f;
//! A prior LLR beyond this is certain, and is held to it.
constexpr float largest_prior = 50;

/*!
 * Block-wise soft demapping of one delay row, seen in Gaussian noise of variance var.
 * Rows are those of planar_rows.
 */
class soft_demapper
{
public:
    virtual ~soft_demapper() = default;

    //! The prior LLRs of the row's bits, which must outlast the calls that follow. Null
    //! means none.
    virtual void set_priors(const float* llrs) = 0;

    //! Writes the posterior means. Returns the row's mean posterior variance.
    virtual float posterior(const float* observed, float var, float* mean) = 0;

    //! Writes the row's bits, and their LLRs less their own priors. Either may be null.
    virtual void decide(const float* observed,
                        float var,
                        decision_rule rule,
                        uint8_t* bits,
                        float* llrs) = 0;

    //! As block_estimate lays them out.
    virtual void
    probabilities(const float* observed, float var, float* symbols, float* modes) = 0;
};

} // namespace gr::oddm::dsp
