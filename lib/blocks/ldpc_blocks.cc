// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/ldpc_blocks.h>

#include "fec/ldpc_code.h"
#include "frame_block.h"

namespace gr::oddm {

namespace {

class encoder_impl final : public ldpc_encoder, public frame_block
{
public:
    explicit encoder_impl(const ldpc_code& code)
        : gr::block("ldpc_encoder", ports<uint8_t>(), ports<uint8_t>()),
          frame_block(code.k(), { code.n() }, short_frame::pad),
          d_code(code)
    {
    }

private:
    void process(std::vector<tag_t>&) override
    {
        d_code.encode(input<uint8_t>(), output<uint8_t>());
    }

    ldpc_code d_code;
};

class decoder_impl final : public ldpc_decoder, public frame_block
{
public:
    decoder_impl(const ldpc_code& code, const ldpc_options& options)
        : gr::block("ldpc_decoder", ports<float>(), ports<uint8_t, float>(1)),
          frame_block(code.n(), { code.k(), code.n() }, short_frame::drop),
          d_code(code),
          d_options(options)
    {
        fec::checked_rule(options);
    }

private:
    void process(std::vector<tag_t>&) override
    {
        d_outcome =
            d_code.decode(input<float>(), output<uint8_t>(), d_options, output<float>(1));
    }

    void tag_output(std::vector<tag_t>& tags) override
    {
        static const pmt::pmt_t key = pmt::mp("oddm_ldpc"),
                                converged = pmt::mp("converged"),
                                iterations = pmt::mp("iterations");
        pmt::pmt_t value = pmt::make_dict();
        value = pmt::dict_add(value, converged, pmt::from_bool(d_outcome.converged));
        value = pmt::dict_add(value, iterations, pmt::from_long(d_outcome.iterations));
        tags.push_back(make_tag(0, key, value));
    }

    ldpc_code d_code;
    ldpc_options d_options;
    ldpc_outcome d_outcome{};
};

} // namespace

ldpc_encoder::sptr ldpc_encoder::make(const ldpc_code& code)
{
    return gnuradio::make_block_sptr<encoder_impl>(code);
}

ldpc_decoder::sptr ldpc_decoder::make(const ldpc_code& code, const ldpc_options& options)
{
    return gnuradio::make_block_sptr<decoder_impl>(code, options);
}

} // namespace gr::oddm
