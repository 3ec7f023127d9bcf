// SPDX-License-Identifier: GPL-3.0-or-later
#include "format1.h"

#include "core/checks.h"
#include "segments.h"
#include "waveform/pulse_filter.h"
#include "waveform/zadoff_chu.h"

namespace gr::oddm::radio {

namespace {

constexpr int default_pilot_taps = 20;
// Room for the header's codeword twice.
constexpr int least_header_symbols = 252;

} // namespace

frame with_air_pilots(const frame& any)
{
    const int taps = any.pilot_taps() ? any.pilot_taps() : default_pilot_taps;
    return { any.m(), any.n(), std::min(2 * taps - 1, any.size()), taps };
}

std::vector<sample> preamble()
{
    std::vector<sample> symbols;
    for (int k = 0; k < preamble_period; k++)
        symbols.push_back(dsp::zadoff_chu(k, preamble_period));
    for (int change : preamble_changes)
        for (int k = 0; k < preamble_period; k++)
            symbols.push_back(symbols[symbols.size() - preamble_period] * float(change));
    return symbols;
}

const pulse& air_pulse(const pulse& pulse)
{
    if (pulse.half_span() == 0)
        dsp::refuse("the radio needs a root-raised-cosine pulse, such as oddm.Pulse()");
    return pulse;
}

format1::format1(const oddm::frame& any)
    : frame(with_air_pilots(any)),
      header_rows((least_header_symbols + any.n() - 1) / any.n())
{
    if (payload_rows() < 1)
        dsp::refuse("header and pilots take ",
                    frame.m() - payload_rows(),
                    " rows, which leaves none of m=",
                    frame.m(),
                    " for packets; use a larger frame or fewer pilot_taps");
    // A transmitter has no need of this, but no receiver could take its bursts.
    dsp::check_num_taps(frame.pilot_taps(), frame.m(), frame.n());
}

int format1::payload_bytes(const scheme& rows, const std::string& code) const
{
    const int room =
        fec::codec(fec::code::named(code), payload_bits(rows)).max_bits() / 8;
    if (room <= fragment_overhead)
        dsp::refuse("the frame holds only ",
                    room,
                    " bytes, and a packet needs more than ",
                    fragment_overhead,
                    "; use a larger frame");
    return room;
}

int format1::burst_len(const pulse& pulse) const
{
    return dsp::waveform_len(pulse, preamble_len + frame.cp_len() + frame.size());
}

} // namespace gr::oddm::radio
