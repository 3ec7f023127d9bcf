// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_meter.h"

#include "air/segments.h"
#include "core/denormals.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

constexpr int working_iterations = 3;
// Of a label's bits, by chance half agree with a wrong one, ±3.6%.
constexpr double least_agreement = 0.72;
constexpr int longest_silence = 64; // symbols

int differences(const bytes& a, const bytes& b)
{
    return std::inner_product(
        a.begin(), a.end(), b.begin(), 0, std::plus(), std::bit_xor());
}

bytes decided(const std::vector<float>& votes)
{
    bytes bits;
    for (const float vote : votes)
        bits.push_back(vote > 0);
    return bits;
}

bool has_silence(const std::vector<sample>& samples, int first, int last, int longest)
{
    for (int i = first, run = 0; i < std::min(last, int(samples.size())); i++)
        if ((run = samples[i] == sample() ? run + 1 : 0) > longest)
            return true;
    return false;
}

} // namespace

frame_meter::frame_meter(const format1& rows,
                         const pulse& pulse,
                         const test_mode& mode,
                         const meter_options& options)
    : d_pulse(pulse),
      d_frames(rows, mode),
      d_layout(rows, mode.air_format, d_frames.field()),
      d_frame(d_layout.m, d_layout.n, 0),
      d_refinements(options.refinements),
      d_tuned(pulse),
      d_soft(frame_with_pilots(d_layout)),
      d_estimator(d_layout.m,
                  d_layout.n,
                  d_layout.pilot_rows,
                  d_layout.num_taps,
                  d_layout.preamble),
      d_header_rows(rows.header_scheme, d_frame.n()),
      d_decoder(d_layout.payload_rows,
                d_layout.n,
                d_frames.mode().scheme,
                mode.code,
                d_frames.message_bits()),
      d_working_loop(d_frame, 0, dsp::working_detector(working_iterations)),
      d_loop(d_frame, d_frames.coded_bits(), options.detector),
      d_make_own(options.make_own),
      d_own_rounds(2 * options.detector.iterations),
      d_sounder(d_frame.m(), d_frame.n(), d_layout.num_taps),
      d_bits(d_frames.coded_bits()),
      d_llrs(d_bits.size())
{
}

bool frame_meter::estimate(const hypothesis& h, const frame_report& report)
{
    const dsp::row_range payload = d_layout.payload_rows, header = d_layout.header_rows;
    if (!d_estimator.load(d_soft, d_tuned.inputs()))
        return false;
    d_estimator.assume(d_soft, *h.band);
    if (header.count() > 0 && report.header && report.header->sequence >= 0)
        d_soft.know(
            header,
            d_frames.build(bytes(test_label::bits), report.header->sequence).grid.data());
    else
        d_soft.expect(header, d_header_rows);
    d_soft.expect(payload, d_decoder.content());
    d_working_loop.run(d_soft,
                       payload,
                       { d_refinements, working_iterations, d_refinements },
                       &d_estimator);
    return true;
}

void frame_meter::detect()
{
    const dsp::row_range rows = d_frames.payload_rows();
    d_loop.run(d_soft, rows, d_loop.restarting(0));
    d_loop.decide(d_soft, rows, d_bits.data(), d_llrs.data());
    d_equalized = observed_grid(d_soft, rows);
}

bytes frame_meter::decode(bool turbo)
{
    turbo &= d_decoder.progress() &&
             (d_make_own ? bool(d_own.give_priors)
                         : d_loop.detector().has(dsp::detector_entry::takes_priors));
    d_decoder.start(d_frames.message_bits() / 8, turbo, [](const bytes& message) {
        return parse_message(message).intact;
    });
    if (turbo && !d_make_own) {
        d_soft.expect(d_decoder.rows(), d_decoder.content());
        d_loop.run(d_soft,
                   d_decoder.rows(),
                   d_loop.turbo(d_refinements > 0),
                   &d_estimator,
                   &d_decoder);
    } else if (d_frames.mode().code.number == fec::code::none) {
        std::vector<float> signs(d_bits.size());
        std::transform(d_bits.begin(), d_bits.end(), signs.begin(), [](uint8_t bit) {
            return 2.0f * bit - 1;
        });
        d_decoder.decode(signs, true);
    } else {
        for (int left = turbo ? d_own_rounds - 1 : 0;
             !d_decoder.decode(d_llrs, left == 0) && left > 0 && !d_decoder.is_hopeless();
             left--)
            detect_with_own(d_decoder.priors());
    }
    return d_decoder.bits();
}

std::optional<test_label> frame_meter::identify(const std::vector<test_label>& expected)
{
    const uint32_t id = d_frames.scheme_id();
    const bytes word = decided(d_frames.coded_votes(d_llrs));
    if (const auto label = test_label::read(word, id))
        return label;
    for (const test_label& label : expected)
        if (differences(word, label.write(id)) < (1 - least_agreement) * test_label::bits)
            return label;
    // A low rate leaves the label few votes, but then the decoder may succeed.
    return test_label::read(decided(d_frames.message_votes(decode(false))), id);
}

sounding
frame_meter::sound(std::size_t antenna, const std::vector<sample>& sent, double cfo)
{
    const sample* received = d_tuned.inputs()[antenna].symbols;
    sounding result = d_sounder.measure(received, sent, d_frames.lead_symbols(), -cfo);

    // Sampled once a symbol, the matched filter's output has a power that depends on the
    // timing. Its mean over all timings does not, and is a known share of the burst's.
    const int sps = d_pulse.sps(), size = d_frame.size();
    double gained = 0, share = 0;
    for (int phase = 1; phase < sps; phase++) {
        const sample* later = d_tuned.at_phase(antenna, phase);
        for (int q = 0; q < size; q++)
            if (received[q] != sample())
                gained += std::norm(later[q]) - std::norm(received[q]);
    }
    for (int i = -d_pulse.half_span() * sps; i <= d_pulse.half_span() * sps; i++)
        share += std::pow(d_pulse.response(double(i) / sps), 2) / sps;
    result.signal_power =
        std::max(result.signal_power + gained / (sps * size), 0.0) / share;
    return result;
}

std::optional<measurement> frame_meter::measure(const capture& burst,
                                                const decoded_burst& decoded,
                                                const std::vector<test_label>& expected)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    if (!decoded.read_as)
        return {};
    hypothesis h = *decoded.read_as;
    h.antenna.reset();
    d_tuned.tune(burst, h, d_layout);
    if (!estimate(h, decoded.report))
        return {};
    detect();
    const auto label = identify(expected);
    if (!label)
        return {};
    const test_frames::content sent =
        d_frames.build(label->write(d_frames.scheme_id()), label->number);
    if (d_make_own) {
        prepare_for_own();
        detect_with_own(nullptr);
    }

    const int sps = d_pulse.sps();
    measurement result{};
    result.label = *label;
    result.mode = d_frames.mode();
    result.burst_symbols = d_frames.burst_symbols() + 2 * d_pulse.half_span();
    result.bits = int(d_bits.size());
    result.bit_errors = differences(d_bits, sent.coded);
    result.tap_sample = d_tuned.first_sample() - d_frames.lead_symbols() * sps;
    result.cfo = h.cfo;
    const sample* symbols = &sent.grid[d_frames.payload_rows().first * d_frame.n()];
    double error = 0;
    for (std::size_t i = 0; i < d_equalized.size(); i++)
        error += std::norm(d_equalized[i] - symbols[i]);
    result.evm = d_equalized.empty() ? NAN : std::sqrt(error / d_equalized.size());
    const int first = int(d_tuned.first_sample() - burst.first);
    result.has_gap = true;
    for (std::size_t a = 0; a < burst.samples.size(); a++) {
        result.antennas.push_back(sound(a, sent.symbols, h.cfo));
        result.has_gap &= has_silence(
            burst.samples[a], first, first + d_frame.size() * sps, longest_silence * sps);
    }
    result.decoded_bits = d_frames.message_bits();
    const bool is_coded = result.mode.code.number != fec::code::none;
    if (!decoded.payload.intact || d_make_own || !is_coded)
        result.decoded_errors = differences(decode(true), sent.message);
    return result;
}

} // namespace gr::oddm::radio
