// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_decoder.h"

#include "core/checks.h"

namespace gr::oddm::radio {

void check_length(const fec::codec& coder, int length)
{
    if (length < 1 || length > coder.max_bits() / 8)
        dsp::refuse(
            "it announces ", length, " bytes, but has room for ", coder.max_bits() / 8);
}

row_decoder::row_decoder(dsp::row_range rows,
                         int n,
                         scheme::sptr scheme,
                         fec::code code,
                         int message_bits,
                         bool padded)
    : d_rows(rows), d_scheme(scheme, n)
{
    if (code.is_ldpc())
        d_ldpc.emplace(rows.count(), n, *scheme, message_bits, padded);
    else
        d_other_code.emplace(code, rows.count() * scheme->bits_per_row(n));
}

void row_decoder::start(int message_bytes,
                        bool iterative,
                        std::function<bool(const bytes&)> accepts)
{
    d_accepts = [accepts = std::move(accepts)](const bytes& bits) {
        return accepts(pack(bits));
    };
    if (d_ldpc)
        return d_ldpc->start(iterative, d_accepts);
    check_length(*d_other_code, message_bytes);
    d_bits.resize(8 * message_bytes);
}

bool row_decoder::decode(const std::vector<float>& llrs, bool last)
{
    if (d_ldpc)
        return d_ldpc->decode(llrs, last);
    d_other_code->decode(llrs.data(), int(d_bits.size()), d_bits.data());
    return d_accepts(d_bits);
}

void row_decoder::publish(dsp::beliefs& f)
{
    bytes coded(d_rows.count() * d_scheme->bits_per_row(f.n));
    if (d_ldpc)
        d_ldpc->code().encode(bits().data(), coded.data());
    else
        d_other_code->encode(d_bits.data(), int(d_bits.size()), coded.data());
    std::vector<sample> symbols(d_rows.count() * f.n);
    d_scheme->map(
        coded.data(), coded.size() / d_scheme->bits_per_block(), symbols.data());
    f.know(d_rows, symbols.data());
}

} // namespace gr::oddm::radio
