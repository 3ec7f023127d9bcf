// SPDX-License-Identifier: GPL-3.0-or-later
// One code block of 3GPP TS 38.212: k message bits, from 1 to 8448, sent as n > k.
// Bits are one a byte, and a positive LLR means 1. docs/ldpc.md has the method.
#pragma once

#include "ldpc_graph.h"

#include <cstdint>
#include <memory>
#include <vector>

namespace gr::oddm::fec {

class ldpc_encoder
{
public:
    ldpc_encoder(int k, int n) : ldpc_encoder(ldpc_graph(k, n)) {}
    explicit ldpc_encoder(ldpc_graph graph);

    //! Reads the lowest bit of each of k bytes, and writes n.
    void encode(const uint8_t* message, uint8_t* word);

private:
    uint8_t* column(int index);
    void set_column(int index, const uint8_t* bits);
    void sum_row(int row, int known_columns, uint8_t* sum);

    ldpc_graph d_graph;
    std::vector<uint8_t> d_mother;
    std::vector<uint8_t> d_doubled; //!< Each column twice, so that a shift is an offset
};

//! Channel LLRs are clipped here, below what a check of ten sure bits says, so that one
//! check can overrule any of them.
constexpr float max_channel_llr = 12;

enum class check_rule { min_sum, sum_product };

//! A layered decoder. It starts as after reset(check_rule::sum_product).
class ldpc_decoder
{
public:
    ldpc_decoder(int k, int n) : ldpc_decoder(ldpc_graph(k, n)) {}
    explicit ldpc_decoder(ldpc_graph graph) : d_graph(std::move(graph)) {}

    //! Forgets the check-to-variable messages.
    void reset(check_rule rule)
    {
        d_rule = rule;
        active().reset();
    }

    /*!
     * Takes n new channel LLRs, keeps the messages of earlier calls, and sweeps until
     * every check holds or `iterations` are done. Returns the sweeps run, which is at
     * least one unless `iterations` is 0. NaN counts as 0.
     */
    int decode(const float* llrs, int iterations)
    {
        return active().decode(llrs, iterations);
    }

    //! Every check holds, and none has a bit whose posterior LLR is 0.
    bool converged() const { return active().converged(); }
    //! A check with an undecided bit counts half, so noise and silence both give 0.5.
    float unsatisfied_share() const { return active().unsatisfied_share(); }
    //! k bits.
    void message(uint8_t* bits) const { active().message(bits); }
    //! n LLRs: the posterior less that bit's own channel LLR, in natural-log units.
    void extrinsic(float* llrs) const { active().extrinsic(llrs); }
    //! n LLRs, from the channel's as rounded and clipped. Their signs are the decisions.
    void posterior(float* llrs) const { active().posterior(llrs); }

    //! One rule on one SIMD path.
    struct kernel {
        virtual ~kernel() = default;
        virtual void reset() = 0;
        virtual int decode(const float* llrs, int iterations) = 0;
        virtual bool converged() const = 0;
        virtual float unsatisfied_share() const = 0;
        virtual void message(uint8_t* bits) const = 0;
        virtual void extrinsic(float* llrs) const = 0;
        virtual void posterior(float* llrs) const = 0;
    };

private:
    kernel& active() const;

    ldpc_graph d_graph;
    check_rule d_rule = check_rule::sum_product;
    mutable std::unique_ptr<kernel> d_kernels[2]; //!< By rule, made when first used
};

} // namespace gr::oddm::fec
