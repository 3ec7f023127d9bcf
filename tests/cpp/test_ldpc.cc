// SPDX-License-Identifier: GPL-3.0-or-later
// What a turbo receiver needs of the LDPC decoder, and the public class does not show.
#include "check.h"
#include "fec/ldpc.h"

#include <cmath>

namespace {

using namespace gr::oddm::fec;
using bits = std::vector<uint8_t>;
using llrs = std::vector<float>;

constexpr check_rule rules[] = { check_rule::min_sum, check_rule::sum_product };

struct block {
    block(int k, int n) : word(n)
    {
        for (auto value : check::gaussians(k))
            message.push_back(value.real() > 0);
        ldpc_encoder(k, n).encode(message.data(), word.data());
    }

    //! BPSK in Gaussian noise, whose LLRs have twice their mean as variance.
    llrs received(float mean) const
    {
        llrs values;
        for (auto noise : check::gaussians(word.size()))
            values.push_back((word[values.size()] ? mean : -mean) +
                             2 * std::sqrt(mean) * noise.real());
        return values;
    }

    bool found_by(const ldpc_decoder& decoder) const
    {
        bits found(message.size());
        decoder.message(found.data());
        return decoder.converged() && found == message;
    }

    bits message;
    bits word;
};

llrs extrinsic(const ldpc_decoder& decoder, int n)
{
    llrs values(n);
    decoder.extrinsic(values.data());
    return values;
}

TEST(ldpc_sweeps_continue_from_call_to_call_until_a_reset)
{
    for (check_rule rule : rules)
        for (int k : { 100, 1000, 5000 }) {
            const llrs weak = block(k, 2 * k).received(1.5f);
            ldpc_decoder whole(k, 2 * k), parts(k, 2 * k);
            whole.reset(rule);
            CHECK(whole.decode(weak.data(), 6) == 6);
            for (int twice = 0; twice < 2; twice++) {
                parts.reset(rule);
                for (int round = 0; round < 3; round++)
                    parts.decode(weak.data(), 2);
                CHECK(extrinsic(parts, 2 * k) == extrinsic(whole, 2 * k));
            }
        }
}

TEST(ldpc_new_llrs_replace_the_old_ones)
{
    for (check_rule rule : rules)
        for (int n : { 2400, 4000, 16000 }) {
            const block sent(2000, n), other(2000, n);
            ldpc_decoder decoder(2000, n);
            decoder.reset(rule);
            decoder.decode(other.received(2500.f / n).data(), 4);
            CHECK(!decoder.converged());
            CHECK(decoder.decode(sent.received(2e4f / n).data(), 20) < 20);
            CHECK(sent.found_by(decoder));
        }
}

TEST(ldpc_unsatisfied_share_is_half_for_noise_and_none_for_a_codeword)
{
    for (check_rule rule : rules) {
        const block sent(3000, 7001);
        ldpc_decoder decoder(3000, 7001);
        decoder.reset(rule);
        for (float nothing : { 0.0f, NAN }) {
            decoder.decode(llrs(7001, nothing).data(), 3);
            CHECK(!decoder.converged() && decoder.unsatisfied_share() == 0.5f);
        }
        decoder.decode(sent.received(0.01f).data(), 3);
        CHECK_NEAR(decoder.unsatisfied_share(), 0.5, 0.03);
        decoder.decode(sent.received(4).data(), 20);
        CHECK(sent.found_by(decoder) && decoder.unsatisfied_share() == 0);
    }
}

} // namespace
