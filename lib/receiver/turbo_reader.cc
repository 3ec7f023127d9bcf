// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo_reader.h"

#include "core/checks.h"
#include "core/denormals.h"

namespace gr::oddm::radio {

namespace {

constexpr int hurried_rounds = 2;
constexpr int header_iterations = 2;
const scheme& scheme_of(dsp::row_content rows) { return *rows.scheme; }

} // namespace

//! For the codes that have no soft output.
class turbo_reader::plain_decoder final : public dsp::outer_decoder
{
public:
    plain_decoder(fec::codec& coder, int size) : message(8 * size), d_coder(coder) {}

    bool decode(const std::vector<float>& llrs, bool) override
    {
        d_coder.decode(llrs.data(), int(message.size()), message.data());
        return parse_message(pack(message)).intact;
    }

    bytes message;

private:
    fec::codec& d_coder;
};

turbo_reader::turbo_reader(const format2& rows,
                           const pulse& pulse,
                           signalling shape,
                           const detector_options& options,
                           bool refined)
    : d_format(rows),
      d_shape(shape),
      d_pulse(pulse),
      d_refined(refined),
      d_pilot_rows(rows.pilot_rows),
      d_sync(rows, shape),
      d_front_ends{ front_end(pulse, d_sync.input_len()) },
      d_soft(frame(rows.m, shape.slots, 0)),
      d_estimator(rows.m, shape.slots, d_pilot_rows, rows.num_taps),
      d_loop(frame(rows.m, shape.slots, 0), 0, options)
{
    const std::vector<sample> pilots = rows.pilots(shape);
    for (int i = 0; i < d_pilot_rows; i++)
        d_soft.mean.load(rows.m - d_pilot_rows + i, &pilots[i], d_pilot_rows);
    if (const int count = rows.header_rows(shape).count(); count > 0) {
        const auto qpsk = scheme::qam(4);
        d_header_loop.emplace(
            frame(rows.m, shape.slots, 0), 0, dsp::working_detector(header_iterations));
        d_header_rows.emplace(qpsk, shape.slots);
        d_header_decoder.emplace(count, shape.slots, *qpsk, 8 * header::size(2));
    }
}

void turbo_reader::tune_to(const conditioner& in, double cfo, bool cancel_tones)
{
    d_input = &in;
    d_front_ends.resize(in.antennas(), d_front_ends[0]);
    d_symbols.resize(in.antennas());
    for (std::size_t a = 0; a < in.antennas(); a++) {
        const sample* symbols = d_front_ends[a].symbols(in.samples(a), cfo, cancel_tones);
        dsp::assign(d_symbols[a], symbols, d_sync.input_len());
    }
    d_window = d_sync.place_taps(d_symbols);
}

dsp::joint_estimator::input turbo_reader::input_of(std::size_t antenna,
                                                   std::vector<sample>& all)
{
    const int first = d_window + d_format.lead_symbols();
    sample* symbols = &all[first];
    return { symbols,
             d_format.pilot_rows,
             d_input->erase(antenna, symbols, first, d_soft.m, d_soft.n) };
}

void turbo_reader::refine(dsp::soft_frame& f)
{
    // A frame that is close is worth all its taps, and the signal in the excess band.
    const std::size_t antennas = d_input->antennas();
    const bool is_close = ++d_refinements >= 2 && (!d_decoder || d_decoder->is_close());
    d_close_rounds += is_close;
    // Where noise holds a frame back, every second late estimate is as good as all.
    if (d_close_rounds > 2 && d_close_rounds % 2 == 1 && d_decoder &&
        !d_decoder->began_steeply()) {
        d_skipped++;
        return;
    }
    const bool is_due =
        d_close_rounds == 1 && d_pulse.sps() == 2 && d_input->excised() == 0;
    d_estimator.set_rough(!is_close);
    for (std::size_t a = 0; is_due && a < antennas; a++) {
        const sample* symbols = d_front_ends[a].excess_band();
        std::vector<sample> copy(symbols, symbols + d_sync.input_len());
        d_estimator.add_branch(f, input_of(a, copy));
    }
    d_estimator.refine(f);
}

parsed_payload turbo_reader::read(const conditioner& in,
                                  std::vector<capture::tuning>& tunings,
                                  bool cancel_tones,
                                  bool hurry,
                                  frame_report& report)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    d_had_enough_snr = false;
    const double cfo = tunings[0].cfo;
    tune_to(in, cfo, cancel_tones);
    if (!tunings[0].is_last_resort)
        d_sync.rank(d_symbols, tunings);
    if (tunings[0].cfo != cfo)
        tune_to(in, tunings[0].cfo, cancel_tones);
    report.cfo_hz = tunings[0].cfo * report.symbol_rate;
    std::vector<dsp::joint_estimator::input> inputs;
    for (std::size_t a = 0; a < in.antennas(); a++)
        inputs.push_back(input_of(a, d_symbols[a]));

    double sufficient = 1;
    if (!d_header_loop) {
        const burst_mode mode = burst_mode::of_mcs(d_shape.kind);
        prepare_payload({ mode.scheme, mode.code, 0, -1 });
        report.mcs = d_shape.kind;
        report.header = d_prepared;
        sufficient = sufficient_snr(efficiency_of(scheme_of(*d_payload_rows), mode.code));
    }
    d_estimator.set_rough(d_refined && !d_header_loop);
    d_estimator.suffice(d_header_loop || !d_refined ? HUGE_VAL : 3 * sufficient);
    if (!d_estimator.start(d_soft, inputs, 2.0 * chirp_len / d_format.m))
        return {};
    parsed_payload payload;
    std::optional<channel_figures> likeliest;
    // Later figures would count the errors of a wrong band or offset as noise.
    const double snr = channel_figures(d_estimator).combined_snr();
    do {
        report.channel = channel_figures(d_estimator);
        d_refinements = d_close_rounds = d_skipped = 0;
        if (!d_header_loop || (report.header = read_header(hurry))) {
            sufficient = sufficient_snr(
                efficiency_of(scheme_of(*d_payload_rows), report.header->code));
            parsed_payload found = read_payload(hurry, report);
            if (found.intact || found.segments.size() > payload.segments.size())
                payload = std::move(found);
        }
        if (!likeliest)
            likeliest = report.channel;
        d_had_enough_snr = snr > sufficient / 2 || d_estimator.guesses_band();
    } while (!payload.intact && !hurry && d_had_enough_snr &&
             d_estimator.try_next_band(d_soft));
    if (!payload.intact)
        report.channel = likeliest;
    return payload;
}

void turbo_reader::know(dsp::row_range rows, const scheme& scheme, const bytes& coded)
{
    std::vector<sample> symbols(rows.count() * d_soft.n);
    scheme.map(coded.data(), coded.size() / scheme.bits_per_block(), symbols.data());
    d_soft.know(rows, symbols.data());
}

std::optional<header> turbo_reader::read_header(bool hurry)
{
    // Until the header names their scheme, the payload's rows are Gaussian interference.
    const dsp::row_range rows = d_format.header_rows(d_shape);
    d_soft.expect(rows, *d_header_rows);
    d_soft.expect(d_format.payload_rows(d_shape), {});
    std::optional<header> found;
    d_header_decoder->start(true, [&](const bytes& bits) {
        return (found = header::read(pack(bits).data(), 2)).has_value();
    });
    dsp::effort limit = d_header_loop->turbo(d_refined);
    if (hurry)
        limit.rounds = 1;
    if (!d_header_loop->run(d_soft, rows, limit, &d_estimator, &*d_header_decoder)
             .decoded)
        return {};
    bytes coded(d_header_decoder->code().capacity());
    d_header_decoder->code().encode(d_header_decoder->message().data(), coded.data());
    know(rows, scheme_of(*d_header_rows), coded);
    prepare_payload(*found);
    found->length = d_prepared->length;
    return found;
}

void turbo_reader::prepare_payload(const header& fields)
{
    if (d_prepared && same_scheme(d_prepared->scheme, fields.scheme) &&
        d_prepared->code == fields.code)
        return;
    d_prepared.reset();
    const auto scheme = make_scheme(fields.scheme);
    const int rows = d_format.payload_rows(d_shape).count(),
              size = d_format.message_bytes(d_shape, *scheme, fields.code);
    d_payload_rows.emplace(scheme, d_soft.n);
    if (size <= sequence_bytes + whole_overhead)
        dsp::refuse("it announces a scheme and a code that leave no room for a packet");
    if (fields.code.is_ldpc()) {
        d_decoder.emplace(rows, d_soft.n, *scheme, 8 * size, true);
    } else {
        d_decoder.reset();
        d_other_code.emplace(fields.code, rows * scheme->bits_per_row(d_soft.n));
    }
    d_prepared = header{ fields.scheme, fields.code, size, -1 };
}

parsed_payload turbo_reader::read_payload(bool hurry, frame_report& report)
{
    const dsp::row_range rows = d_format.payload_rows(d_shape);
    d_soft.expect(rows, *d_payload_rows);
    dsp::effort limit =
        d_decoder ? d_loop.turbo(d_refined) : d_loop.restarting(d_refined ? 2 : 0);
    if (hurry) {
        limit.rounds = std::min(limit.rounds, limit.iterations == 1 ? hurried_rounds : 1);
        limit.iterations = std::min(limit.iterations, hurried_rounds);
        limit.refinements = std::min(limit.refinements, limit.rounds - 1);
    }
    std::optional<plain_decoder> plain;
    if (d_decoder)
        d_decoder->start(limit.iterations == 1, [](const bytes& bits) {
            return parse_message(pack(bits)).intact;
        });
    else
        plain.emplace(*d_other_code, d_prepared->length);
    const dsp::loop_report work =
        d_loop.run(d_soft,
                   rows,
                   limit,
                   this,
                   plain ? static_cast<dsp::outer_decoder*>(&*plain) : &*d_decoder);
    report.work = { report.work.iterations + work.iterations,
                    report.work.refinements + work.refinements - d_skipped,
                    work.converged,
                    work.decoded };

    const bytes& bits = plain ? plain->message : d_decoder->message();
    const bytes message = pack(bits);
    if (work.decoded)
        report.header->sequence = int(get(message.data(), sequence_bytes));
    if (work.decoded && !hurry) {
        // Pilots without a guard cannot tell weak noise from the data's echoes.
        bytes coded(rows.count() * (*d_payload_rows)->bits_per_row(d_soft.n));
        if (plain)
            d_other_code->encode(bits.data(), int(bits.size()), coded.data());
        else
            d_decoder->code().encode(bits.data(), coded.data());
        know(rows, scheme_of(*d_payload_rows), coded);
        d_estimator.measure(d_soft);
    }
    report.channel = channel_figures(d_estimator);
    return parse_message(message);
}

std::vector<sample> turbo_reader::slot_taps(int num_taps) const
{
    const std::vector<sample> all = d_estimator.taps({ 0.5, 1, d_soft.n });
    const auto first = all.begin() + (d_format.num_taps - num_taps) / 3 * d_soft.n;
    return { first, first + num_taps * d_soft.n };
}

std::vector<sample> turbo_reader::equalized_payload() const
{
    return observed_grid(d_soft, d_format.payload_rows(d_shape));
}

} // namespace gr::oddm::radio
