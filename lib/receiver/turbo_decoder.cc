// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo_decoder.h"

#include <array>
#include <cmath>

namespace gr::oddm::dsp {

namespace {

constexpr int sweeps_a_round = 4;
constexpr int most_sweeps = 30;
// In bits a coded bit over the rate: with so much to spare, min-sum decodes a block, and
// sum-product is worth running for longer.
constexpr float ample_information = 0.16f;
constexpr float enough_information = 0.05f;

//! The mean information of bits with these LLRs, if they are calibrated.
float information(const std::vector<float>& llrs)
{
    constexpr int steps = 4, size = 12 * steps;
    constexpr float unit = 1 << 16; // whole numbers add up faster
    static const auto table = [] {
        std::array<int, size + 1> values{};
        for (int i = 0; i <= size; i++) {
            const double p = 1 / (1 + std::exp((i + 0.5) / steps));
            values[i] = int(unit * (1 + p * std::log2(p) + (1 - p) * std::log2(1 - p)));
        }
        return values;
    }();
    const std::size_t stride = llrs.size() > 3000 ? 3 : 1;
    int64_t sum = 0, count = 0;
    for (std::size_t i = 0; i < llrs.size(); i += stride, count++)
        // The first limit is for the conversion. The second takes no branch.
        sum += table[std::min(int(std::min(1e9f, std::abs(llrs[i]) * steps)), size)];
    return float(sum) / unit / float(count);
}

} // namespace

turbo_decoder::turbo_decoder(
    int rows, int n, const scheme& scheme, int message_bits, bool padded)
    : d_code(rows, n, scheme, message_bits),

      d_progress(message_bits, double(message_bits) / d_code.capacity()),
      d_priors(d_code.capacity()),
      d_coded(d_code.capacity()),
      d_message(message_bits)
{
    for (const auto& block : d_code.blocks()) {
        std::vector<float> signs;
        for (const int place : block.places)
            signs.push_back(d_code.scrambling()[place] ? -1 : 1);
        d_blocks.push_back({ fec::ldpc_decoder(block.k, int(signs.size())),
                             std::move(signs),
                             state::fresh,
                             0 });
    }
    if (padded) {
        // The first bits of a block are not sent, and the others lead its codeword.
        const auto& last = d_code.blocks().back();
        const fec::ldpc_graph graph(last.k, int(last.places.size()));
        d_padding_last = std::clamp(graph.sent_message_bits, 0, graph.n);
    }
}

void turbo_decoder::add_padding()
{
    // The padding begins at some byte. Against random bytes, a bit of it has the
    // likelihood 2·P(0), so a start has the product of those behind it as its weight.
    // The search ends where the weights have fallen far, or it would pass over a CRC to
    // the zeros of a packet.
    constexpr double least_weight = 1e-7;
    // A wrong guess must stay one that the code can overrule.
    constexpr float strongest = 7;
    std::vector<double> factors, weights{ 1 };
    double most = 1;
    for (int at = d_padding_last;
         at >= 8 && weights.back() > least_weight * most && most < 1e280;) {
        double weight = weights.back();
        for (int bit = 0; bit < 8; bit++)
            weight *=
                factors.emplace_back(2 / (1 + std::exp(std::min(d_word[--at], 30.0f))));
        weights.push_back(weight);
        most = std::max(most, weight);
    }
    // weights[i] is that of i zero bytes. A bit is zero in all that cover it, and else
    // in half of the cases. Its own factor is left out.
    std::vector<double> longer(weights.size() + 1);
    for (std::size_t i = weights.size(); i--;)
        longer[i] = longer[i + 1] + weights[i];
    d_padding.resize(factors.size());
    double shorter = 0;
    for (std::size_t i = 0; i < factors.size(); i++) {
        shorter += i % 8 == 0 ? weights[i / 8] : 0;
        const double odds = longer[i / 8 + 1] / factors[i] / shorter;
        d_padding[i] =
            odds > 1e4 ? -strongest : -std::min(std::log1p(2 * float(odds)), strongest);
        d_word[d_padding_last - 1 - i] += d_padding[i];
    }
}

void turbo_decoder::start(bool iterative,
                          std::function<bool(const std::vector<uint8_t>&)> accepts)
{
    d_iterative = iterative;
    d_accepts = std::move(accepts);
    d_progress.clear();
    for (block_state& b : d_blocks)
        b.stage = state::fresh;
}

void turbo_decoder::decode_block(std::size_t index, const float* llrs, bool last)
{
    const auto& block = d_code.blocks()[index];
    block_state& b = d_blocks[index];
    d_word.resize(block.places.size());
    for (std::size_t i = 0; i < d_word.size(); i++)
        d_word[i] = llrs[block.places[i]] * b.signs[i];
    if (index + 1 == d_blocks.size())
        add_padding();
    b.information = information(d_word);
    const float rate = float(block.k) / float(d_word.size());
    const float spare =
        (b.information - rate) / std::min({ 1.0f, 3 * rate, 3 * (1 - rate) });

    bool decoded = false;
    if (b.stage == state::fresh && spare > ample_information) {
        b.decoder.reset(fec::check_rule::min_sum);
        b.decoder.decode(d_word.data(), most_sweeps / 2);
        decoded = b.decoder.converged();
    }
    if (!decoded) {
        if (b.stage == state::fresh || !d_iterative)
            b.decoder.reset(fec::check_rule::sum_product);
        b.decoder.decode(d_word.data(),
                         last || !d_iterative         ? most_sweeps
                         : spare > enough_information ? 3 * sweeps_a_round
                                                      : sweeps_a_round);
        decoded = b.decoder.converged();
    }
    b.stage = decoded ? state::decoded : state::open;
    b.decoder.message(&d_message[block.first_bit]);
}

bool turbo_decoder::decode(const std::vector<float>& llrs, bool last)
{
    double bits = 0;
    bool all = true;
    for (std::size_t index = 0; index < d_blocks.size(); index++) {
        if (d_blocks[index].stage < state::decoded)
            decode_block(index, llrs.data(), last);
        all &= d_blocks[index].stage >= state::decoded;
        bits += d_blocks[index].information * double(d_blocks[index].signs.size());
    }
    d_progress.add(bits / double(d_message.size()));
    // A code's checks can all hold while a bit of low degree is wrong. Only a CRC tells.
    if ((all || last) && d_accepts ? d_accepts(d_message) : all)
        return true;
    if (all)
        for (block_state& b : d_blocks)
            b.stage = state::fresh;
    return false;
}

const float* turbo_decoder::priors()
{
    for (std::size_t index = 0; index < d_blocks.size(); index++) {
        const std::vector<int>& places = d_code.blocks()[index].places;
        block_state& b = d_blocks[index];
        if (b.stage == state::decoded) {
            d_code.encode_block(index, d_message.data(), d_coded.data());
            for (const int place : places)
                d_priors[place] = d_coded[place] ? largest_prior : -largest_prior;
            b.stage = state::published;
        } else if (b.stage != state::published) {
            d_word.resize(places.size());
            b.decoder.extrinsic(d_word.data());
            for (std::size_t i = 0; index + 1 == d_blocks.size() && i < d_padding.size();
                 i++)
                d_word[d_padding_last - 1 - i] += d_padding[i];
            for (std::size_t i = 0; i < places.size(); i++)
                d_priors[places[i]] = d_word[i] * b.signs[i];
        }
    }
    return d_priors.data();
}

} // namespace gr::oddm::dsp
