// SPDX-License-Identifier: GPL-3.0-or-later
#include "header.h"

#include "core/checks.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

constexpr double rho_step = 1000;
constexpr int im_flag = 0x80;

} // namespace

bytes header::write(int format) const
{
    if (!(scheme.rho >= 0.1 && scheme.rho <= 65))
        dsp::refuse("rho=", scheme.rho, " does not fit the header; use 0.1 to 65");
    bytes out;
    put(out, format << 4 | code.number, 1);
    put(out, (scheme.is_im ? im_flag : 0) | std::ilogb(scheme.q1), 1);
    put(out, scheme.is_im ? scheme.q2 - 1 : std::ilogb(scheme.q2), 1);
    put(out, scheme.block_len - 1, 1);
    put(out, uint32_t(std::lround(scheme.rho * rho_step)), 2);
    put(out,
        format == 1 ? length : code.numerator << 16 | code.denominator,
        format == 1 ? 3 : 4);
    put(out, sequence, 2);
    put(out, crc32(out.data(), out.size()), 4);
    return out;
}

std::optional<header> header::read(const uint8_t* from, int format)
{
    const int size = header::size(format);
    if (crc32(from, size - 4) != get(from + size - 4, 4))
        return {};
    if (from[0] >> 4 != format)
        dsp::refuse("it has air format version ",
                    from[0] >> 4,
                    " behind the preamble of version ",
                    format,
                    ", which this gr-oddm does not know");
    if (format == 1 && (from[0] & 15) == fec::code::ldpc)
        dsp::refuse("it has code number 4, which air format 1 lacks");
    const auto code =
        fec::code::numbered(from[0] & 15, int(get(from + 6, 2)), int(get(from + 8, 2)));
    const bool is_im = from[1] & im_flag;
    const int symbol_bits = from[1] & ~im_flag;
    if (symbol_bits > 16 || (!is_im && from[2] > 16))
        dsp::refuse("it has a scheme that this gr-oddm does not know");
    return header{ { is_im,
                     1 << symbol_bits,
                     is_im ? from[2] + 1 : 1 << from[2],
                     from[3] + 1,
                     get(from + 4, 2) / rho_step },
                   code,
                   format == 1 ? int(get(from + 6, 3)) : 0,
                   int(get(from + size - 6, 2)) };
}

scheme::sptr make_scheme(const scheme::parameters& p)
{
    return p.is_im ? scheme::im(p.q1, p.block_len, p.q2)
                   : scheme::hmim(p.q1, p.q2, p.block_len, p.rho);
}

} // namespace gr::oddm::radio
