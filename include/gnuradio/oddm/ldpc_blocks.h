// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/oddm/ldpc.h>

// The LDPC code on streams. Both blocks count codewords from the stream's first item.
namespace gr::oddm {

//! k bits to n, one a byte. Zeros complete a last, short message.
class ODDM_API ldpc_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ldpc_encoder>;
    static sptr make(const ldpc_code& code);
};

/*!
 * n LLRs to k bits, and on an optional port to n posterior LLRs. Each codeword starts
 * with a tag "oddm_ldpc", a dict of "converged" and "iterations".
 */
class ODDM_API ldpc_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ldpc_decoder>;
    static sptr make(const ldpc_code& code, const ldpc_options& options = {});
};

} // namespace gr::oddm
