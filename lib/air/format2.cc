// SPDX-License-Identifier: GPL-3.0-or-later
#include "format2.h"

#include "fec/codec.h"
#include "fec/scrambler.h"
#include "format1.h"
#include "waveform/pulse_filter.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

constexpr int least_pilot_rows = 20;
// Data help to estimate the channel, so it may be a little longer than the pilots.
constexpr int extra_taps = 4;
constexpr uint32_t pilot_seed = 0x2b7e15;

int slot_step(int most_slots) { return (most_slots + 31) / 32; }

std::vector<sample> random_qpsk(int count, uint32_t seed)
{
    const std::vector<uint8_t> bits = fec::scrambling_sequence(2 * count, seed);
    std::vector<sample> symbols(count);
    for (int i = 0; i < count; i++)
        symbols[i] =
            sample(2.0f * bits[2 * i] - 1, 2.0f * bits[2 * i + 1] - 1) * std::sqrt(0.5f);
    return symbols;
}

} // namespace

std::vector<sample> chirp_preamble()
{
    std::vector<sample> symbols(2 * chirp_len);
    for (int k = 0; k < chirp_len; k++) {
        symbols[k] = sample(std::polar(
            1.0, dsp::pi * (k - chirp_len / 2) * (k - chirp_len / 2) / chirp_len));
        symbols[chirp_len + k] = std::conj(symbols[k]);
    }
    return symbols;
}

format2::format2(const oddm::frame& any)
    : m(any.m()),
      most_slots(any.n()),
      pilot_rows(std::max(with_air_pilots(any).pilot_taps(), least_pilot_rows)),
      num_taps(pilot_rows + extra_taps)
{
}

std::vector<int> format2::lengths() const
{
    std::vector<int> slots;
    for (int n = most_slots; n >= least_slots && int(slots.size()) < pilot_sequences;
         n -= slot_step(most_slots))
        slots.push_back(n);
    return slots;
}

int format2::sequence_at(signalling shape, int slot) const
{
    return ((most_slots - shape.slots) / slot_step(most_slots) +
            (shape.kind + 1) * slot) %
           pilot_sequences;
}

std::vector<sample> format2::all_pilots() const
{
    return random_qpsk(pilot_sequences * pilot_rows, pilot_seed);
}

std::vector<sample> format2::pilots(signalling shape) const
{
    const std::vector<sample> sequences = all_pilots();
    std::vector<sample> result;
    for (int slot = 0; slot < shape.slots; slot++)
        std::copy_n(&sequences[sequence_at(shape, slot) * pilot_rows],
                    pilot_rows,
                    std::back_inserter(result));
    return result;
}

dsp::row_range format2::header_rows(signalling shape) const
{
    return { 0,
             (burst_mode::header_symbols(shape.kind) + shape.slots - 1) / shape.slots };
}

dsp::row_range format2::payload_rows(signalling shape) const
{
    return { header_rows(shape).last, m - pilot_rows };
}

int format2::message_bytes(signalling shape,
                           const scheme& rows,
                           const fec::code& code) const
{
    if (shape.slots % rows.block_len() != 0 || payload_rows(shape).count() < 1)
        return 0;
    const int capacity = payload_rows(shape).count() * rows.bits_per_row(shape.slots);
    return (code.is_ldpc() ? int(int64_t(capacity) * code.numerator / code.denominator)
                           : fec::codec(code, capacity).max_bits()) /
           8;
}

int format2::burst_len(int slots, const pulse& pulse) const
{
    return dsp::waveform_len(pulse, lead_symbols() + m * slots);
}

} // namespace gr::oddm::radio
