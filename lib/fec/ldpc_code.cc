// SPDX-License-Identifier: GPL-3.0-or-later
// The public code: whole messages, each decoded from nothing.
#include "ldpc_code.h"

#include "core/checks.h"
#include "ldpc_segmentation.h"

#include <algorithm>
#include <cmath>

namespace gr::oddm {

fec::check_rule fec::checked_rule(const ldpc_options& options)
{
    dsp::in_range("iterations", options.iterations, 1, dsp::max_iterations);
    if (options.rule == "min-sum")
        return check_rule::min_sum;
    if (options.rule != "sum-product")
        dsp::refuse("unknown rule '", options.rule, "'; use sum-product or min-sum");
    return check_rule::sum_product;
}

bool fec::decodable(const fec::ldpc_graph& graph)
{
    if (graph.sent_parity_bits >= fec::ldpc_graph::core_rows * graph.lifting)
        return true;
    fec::ldpc_decoder decoder(graph);
    decoder.decode(std::vector<float>(graph.n, -fec::max_channel_llr).data(),
                   ldpc_options().iterations);
    return decoder.converged();
}

namespace {

//! Noise brings some LLRs near zero. These are small, but all far from it.
bool small_and_clean(const float* llrs, int n)
{
    float least = INFINITY, largest = 0;
    for (int i = 0; i < n && least * 16 >= largest; i++)
        if (const float size = std::abs(llrs[i]); size > 0) {
            least = std::min(least, size);
            largest = std::max(largest, size);
        }
    return least * 16 >= largest && least < fec::max_channel_llr;
}

/*!
 * Decodes LLRs such as ±1 whose signs already form a codeword, which is then the
 * likeliest one. What checks say about so small LLRs would round to zero.
 */
ldpc_outcome
decode_signs(fec::ldpc_decoder& decoder, const float* llrs, int n, int iterations)
{
    std::vector<float> signs(n), posterior(n);
    for (int i = 0; i < n; i++)
        signs[i] = fec::max_channel_llr * ((llrs[i] > 0) - (llrs[i] < 0));
    const int sweeps = decoder.decode(signs.data(), iterations);
    decoder.posterior(posterior.data());
    bool agree = decoder.converged();
    for (int i = 0; i < n && agree; i++)
        agree = signs[i] * posterior[i] >= 0;
    return { sweeps, agree };
}

//! Leaves the decoder with the messages of these LLRs.
ldpc_outcome decode_block(fec::ldpc_decoder& decoder,
                          fec::check_rule rule,
                          const float* llrs,
                          int n,
                          int iterations,
                          uint8_t* bits)
{
    decoder.reset(rule);
    if (small_and_clean(llrs, n)) {
        const ldpc_outcome clean = decode_signs(decoder, llrs, n, iterations);
        decoder.message(bits);
        decoder.reset(rule);
        if (clean.converged) {
            decoder.decode(llrs, clean.iterations);
            return clean;
        }
    }
    const int sweeps = decoder.decode(llrs, iterations);
    decoder.message(bits);
    return { sweeps, decoder.converged() };
}

} // namespace

struct ldpc_code::layout : fec::segmentation {
    fec::ldpc_graph graph(const fec::code_block& block) const
    {
        return { block.k, block.n, base_graph };
    }

    int k;
    int n;
};

ldpc_code::ldpc_code(int k, int n, bool segmented)
{
    if (!segmented && k > fec::max_ldpc_k)
        dsp::refuse("k=",
                    k,
                    " exceeds the ",
                    fec::max_ldpc_k,
                    " bits of one code block; set segmented to cut it into several");
    if (n <= k)
        dsp::refuse("n=", n, " must exceed k=", k, ", since the code adds parity bits");
    d_layout = std::make_shared<layout>(layout{
        segmented
            ? fec::segment(k, n)
            : fec::segmentation{ fec::ldpc_graph(k, n).base_graph, { { k, k, n } } },
        k,
        n });

    fec::code_block tried{};
    for (const auto& block : d_layout->blocks) {
        const bool is_new = block.k != tried.k || block.n != tried.n;
        if (is_new && !decodable(d_layout->graph(block)))
            dsp::refuse("n=",
                        n,
                        " leaves k=",
                        k,
                        " too few parity bits to be decoded even without noise; raise n");
        tried = block;
    }
}

int ldpc_code::k() const { return d_layout->k; }
int ldpc_code::n() const { return d_layout->n; }
int ldpc_code::code_blocks() const { return int(d_layout->blocks.size()); }
int ldpc_code::base_graph() const { return d_layout->base_graph; }
int ldpc_code::lifting() const
{
    return d_layout->graph(d_layout->blocks.back()).lifting;
}

void ldpc_code::encode(const uint8_t* message, uint8_t* word) const
{
    uint8_t bits[fec::max_ldpc_k];
    for (const auto& block : d_layout->blocks) {
        std::copy_n(message, block.message_bits, bits);
        if (code_blocks() > 1)
            fec::append_crc_24b(bits, block.message_bits);
        fec::ldpc_encoder(d_layout->graph(block)).encode(bits, word);
        message += block.message_bits;
        word += block.n;
    }
}

ldpc_outcome ldpc_code::decode(const float* llrs,
                               uint8_t* message,
                               const ldpc_options& options,
                               float* posterior,
                               float* extrinsic) const
{
    const fec::check_rule rule = fec::checked_rule(options);
    ldpc_outcome whole{ 0, true };
    uint8_t bits[fec::max_ldpc_k];
    int at = 0;
    for (const auto& block : d_layout->blocks) {
        fec::ldpc_decoder decoder(d_layout->graph(block));
        const ldpc_outcome part =
            decode_block(decoder, rule, llrs + at, block.n, options.iterations, bits);
        whole.iterations = std::max(whole.iterations, part.iterations);
        whole.converged = whole.converged && part.converged &&
                          (code_blocks() == 1 || fec::crc_24b(bits, block.k) == 0);
        message = std::copy_n(bits, block.message_bits, message);
        std::vector<float> spare(posterior && !extrinsic ? block.n : 0);
        float* const own = extrinsic ? extrinsic + at : spare.data();
        if (extrinsic || posterior)
            decoder.extrinsic(own);
        if (posterior) {
            decoder.posterior(posterior + at);
            fec::restore_posteriors(llrs + at, own, block.n, posterior + at);
        }
        at += block.n;
    }
    return whole;
}

} // namespace gr::oddm
