// SPDX-License-Identifier: GPL-3.0-or-later
#include "test_frames.h"

#include "air/segments.h"
#include "core/checks.h"
#include "fec/scrambler.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

constexpr uint32_t mask_seed = 0x7e57ed;
// A convolutional code mixes 7 bits, so each bit of the label is sent in longer runs.
constexpr int longest_run = 32;
constexpr int sequence_bits = 8 * sequence_bytes;

//! A CRC of the table's blocks, as I and Q in steps of 1/1024.
uint32_t table_id(const scheme& table)
{
    const int bits = table.bits_per_block();
    std::vector<sample> block(table.block_len());
    bytes label(bits), values;
    for (int row = 0; row < 1 << bits; row++) {
        for (int i = 0; i < bits; i++)
            label[i] = row >> (bits - 1 - i) & 1;
        table.map(label.data(), 1, block.data());
        for (const sample symbol : block)
            for (const float part : { symbol.real(), symbol.imag() })
                put(values, uint32_t(std::lround(1024 * part)), 2);
    }
    return crc32(values.data(), values.size());
}

} // namespace

test_mode test_mode::of_mcs(int mcs)
{
    const burst_mode mode = burst_mode::of_mcs(mcs);
    return { 2, mcs, make_scheme(mode.scheme), mode.code };
}

test_frames::test_frames(const format1& rows, const test_mode& mode)
    : d_format(rows),
      d_frame(rows.frame),
      d_mode(mode),
      d_is_table(dsp::required(mode.scheme)->made_from().q1 == 0)
{
    if (d_is_table)
        d_scheme_id = table_id(*mode.scheme);
    else
        d_mode.scheme = as_announced(*mode.scheme);
    const scheme& scheme = *d_mode.scheme;
    int room = 0;
    if (dsp::in_range("air_format", mode.air_format, 1, 2) == 1) {
        d_rows = { rows.header_rows, d_frame.data_rows() };
        d_lead = preamble_len + d_frame.cp_len();
        room = d_message_bytes = rows.payload_bytes(scheme, mode.code.name());
        d_header_code.emplace(fec::code{ fec::code::convolutional_1_2 },
                              rows.header_bits());
    } else {
        const format2 rows2(d_frame);
        burst_mode announced = mode.mcs ? burst_mode::of_mcs(*mode.mcs)
                                        : burst_mode::extended(scheme, mode.code);
        if (d_is_table)
            announced.scheme = test_mode::stand_in();
        d_builder.emplace(rows2, announced);
        d_shape = { announced.kind, d_frame.n() };
        d_rows = rows2.payload_rows(d_shape);
        d_lead = rows2.lead_symbols();
        scheme.bits_per_row(d_frame.n());
        d_message_bytes = rows2.message_bytes(d_shape, scheme, mode.code);
        room = d_message_bytes - sequence_bytes;
    }
    if (room - whole_overhead < test_label::bits / 8)
        dsp::refuse("a test frame needs a packet of ",
                    test_label::bits / 8,
                    " bytes, and this frame holds ",
                    std::max(room - whole_overhead, 0),
                    "; use a larger frame, or a higher rate");
    if (mode.code.is_ldpc())
        d_ldpc.emplace(d_rows.count(), d_frame.n(), scheme, message_bits());
    else
        d_other_code.emplace(mode.code, coded_bits());

    const int packets = (room - 1) / (max_packet + whole_overhead) + 1;
    for (int i = 0; i < packets; i++)
        d_packet_sizes.push_back((room + i) / packets - whole_overhead);
    const int count = 8 * (room - packets * whole_overhead);
    const bool is_convolutional = !d_ldpc && mode.code.number != fec::code::none;
    const int run =
        is_convolutional ? std::min(count / test_label::bits, longest_run) : 1;
    d_mask = fec::scrambling_sequence(count, mask_seed);
    // Each repeat starts one bit later, or a bit would always have one place in a symbol.
    for (int i = 0; i < count; i++)
        d_sources.push_back((i / run + i / run / test_label::bits) % test_label::bits);
}

bytes test_frames::payload(const bytes& word) const
{
    bytes bits = d_mask, result;
    for (std::size_t i = 0; i < bits.size(); i++)
        bits[i] ^= word[d_sources[i]];
    const bytes all = pack(bits);
    auto next = all.begin();
    for (const int size : d_packet_sizes) {
        append_segment(result, d_message_bytes, bytes(next, next + size), 0);
        next += size;
    }
    return result;
}

void test_frames::encode(const bytes& payload, int sequence, content& out)
{
    out.message =
        unpack(d_builder ? padded_message(payload, sequence, d_message_bytes) : payload);
    out.coded.resize(coded_bits());
    if (d_ldpc)
        d_ldpc->encode(out.message.data(), out.coded.data());
    else
        d_other_code->encode(out.message.data(), message_bits(), out.coded.data());
}

void test_frames::build_format_1(int sequence, content& out)
{
    const auto announced =
        d_is_table ? test_mode::stand_in() : d_mode.scheme->made_from();
    const int length =
        d_is_table ? d_format.payload_bytes(*make_scheme(announced), d_mode.code.name())
                   : d_message_bytes;
    bytes bits(d_format.header_bits());
    encode_header(
        *d_header_code, { announced, d_mode.code, length, sequence }, bits.data());
    d_format.header_scheme->map(bits.data(), d_rows.first * d_frame.n(), out.grid.data());
    d_frame.write_pilots(out.grid.data());
    out.symbols = preamble();
    out.symbols.resize(burst_symbols());
}

test_frames::content test_frames::build(const bytes& word, uint32_t number)
{
    const int sequence = int(number % (1 << sequence_bits));
    content out;
    encode(payload(word), sequence, out);
    out.grid.resize(d_frame.size());
    // Preamble, header and pilots do not depend on the payload.
    if (d_builder) {
        d_builder->build(bytes(d_builder->room()), sequence, out.symbols);
        if (int(out.symbols.size()) != burst_symbols())
            dsp::refuse("this frame is too small for test frames; use a larger one");
        d_frame.demodulate(&out.symbols[d_lead], out.grid.data());
    } else {
        build_format_1(sequence, out);
    }
    d_mode.scheme->map(out.coded.data(),
                       out.coded.size() / d_mode.scheme->bits_per_block(),
                       &out.grid[d_rows.first * d_frame.n()]);
    sample* const time = &out.symbols[d_lead];
    d_frame.modulate(out.grid.data(), time);
    if (!d_builder)
        std::copy_n(time + d_frame.size() - d_frame.cp_len(),
                    d_frame.cp_len(),
                    time - d_frame.cp_len());
    return out;
}

void test_frames::find_voters()
{
    constexpr int none = -1, several = test_label::bits;
    bytes word(test_label::bits);
    content base, changed;
    encode(payload(word), 0, base);
    std::vector<int> of_coded(base.coded.size(), none),
        of_message(base.message.size(), none);
    const auto note = [&](std::vector<int>& causes, bytes content::*part, int bit) {
        for (std::size_t i = 0; i < causes.size(); i++)
            if ((base.*part)[i] != (changed.*part)[i])
                causes[i] = causes[i] == none ? std::min(bit, several) : several;
    };
    for (int bit = 0; bit < test_label::bits + sequence_bits; bit++) {
        for (int i = 0; i < test_label::bits; i++)
            word[i] = i == bit;
        encode(payload(word), bit < several ? 0 : 1 << (bit - several), changed);
        note(of_coded, &content::coded, bit);
        note(of_message, &content::message, bit);
    }
    const auto list = [&](const std::vector<int>& causes, const bytes& bits) {
        std::vector<voter> voters;
        for (int i = 0; i < int(causes.size()); i++)
            if (causes[i] != none && causes[i] != several)
                voters.push_back({ i, causes[i], bits[i] ? -1.0f : 1.0f });
        return voters;
    };
    d_coded_voters = list(of_coded, base.coded);
    d_message_voters = list(of_message, base.message);
}

std::vector<float> test_frames::coded_votes(const std::vector<float>& llrs)
{
    // A detector that is sure of a wrong bit must not outvote the rest.
    constexpr float most = 4;
    if (d_message_voters.empty())
        find_voters();
    std::vector<float> votes(test_label::bits);
    for (const voter& v : d_coded_voters)
        votes[v.bit] += v.sign * std::clamp(llrs[v.place], -most, most);
    return votes;
}

std::vector<float> test_frames::message_votes(const bytes& message)
{
    if (d_message_voters.empty())
        find_voters();
    std::vector<float> votes(test_label::bits);
    for (const voter& v : d_message_voters)
        votes[v.bit] += message[v.place] ? v.sign : -v.sign;
    return votes;
}

test_sender::test_sender(const format1& rows,
                         const pulse& pulse,
                         const test_mode& mode,
                         double backoff_db)
    : d_frames(rows, mode),
      d_shaper(pulse, backoff_db),
      d_burst_len(dsp::waveform_len(pulse, d_frames.burst_symbols()))
{
}

test_sender::~test_sender() = default;

void test_sender::send(const test_label& label, sample* burst)
{
    d_shaper.shape(
        d_frames.build(label.write(d_frames.scheme_id()), label.number).symbols,
        burst,
        best_backoff_db(*d_frames.mode().scheme, d_frames.mode().code));
    const auto gain = float(std::pow(10.0, label.power_db() / 20));
    for (int i = 0; gain != 1 && i < d_burst_len; i++)
        burst[i] *= gain;
}

} // namespace gr::oddm::radio
