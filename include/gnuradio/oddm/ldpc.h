// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

#include <cstdint>
#include <memory>
#include <string>

namespace gr::oddm {

struct ldpc_options {
    int iterations = 20;              //!< The most sweeps over a code block
    std::string rule = "sum-product"; //!< Or "min-sum", which is faster and coarser
};

struct ldpc_outcome {
    int iterations; //!< Of the code block that took most
    //! Every parity check and code block CRC holds, and no bit is undecided.
    bool converged;
};

/*!
 * The LDPC code of 3GPP TS 38.212: k message bits, with any CRC of theirs, sent as n.
 * Bits are one a byte, and an LLR is ln P(1)/P(0). Threads may share one object.
 */
class ODDM_API ldpc_code
{
public:
    //! One code block of up to 8448 bits, or with `segmented` as many as the standard
    //! cuts the message into, each with a CRC-24B if there are several.
    ldpc_code(int k, int n, bool segmented = false);

    int k() const;
    int n() const;
    int code_blocks() const;
    int base_graph() const;
    //! Of the last code block, which is the longest.
    int lifting() const;

    //! Reads the lowest bit of each of k bytes, and writes n.
    void encode(const uint8_t* message, uint8_t* word) const;

    /*!
     * Reads n LLRs, of which NaN counts as 0, and writes k bits. Unless they are null,
     * `posterior` and `extrinsic` get n finite LLRs. No two arrays may overlap.
     */
    ldpc_outcome decode(const float* llrs,
                        uint8_t* message,
                        const ldpc_options& options = {},
                        float* posterior = nullptr,
                        float* extrinsic = nullptr) const;

private:
    struct layout;
    std::shared_ptr<const layout> d_layout;
};

} // namespace gr::oddm
