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
constexpr double least_alias = 0.1; // cycles a slot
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

frame frame_for(const format1& rows, int air_format)
{
    return air_format == 1 ? rows.frame : frame(rows.frame.m(), rows.frame.n(), 0);
}

std::optional<fine_sync> sync_for(const format1& rows, const test_frames& frames)
{
    if (frames.mode().air_format == 1)
        return {};
    return fine_sync(format2(rows.frame), frames.shape());
}

} // namespace

frame_meter::frame_meter(const format1& rows,
                         const pulse& pulse,
                         const test_mode& mode,
                         const meter_options& options)
    : d_format(rows),
      d_pulse(pulse),
      d_frames(rows, mode),
      d_frame(frame_for(rows, mode.air_format)),
      d_prefix_len(d_frame.m() - d_frames.payload_rows().last),
      d_num_taps(mode.air_format == 1 ? d_frame.pilot_taps()
                                      : format2(rows.frame).num_taps),
      d_refinements(options.refinements),
      d_sync(sync_for(rows, d_frames)),
      d_span(d_sync ? d_sync->input_len() : d_prefix_len + d_frame.size()),
      d_conditioner(pulse),
      d_front_end(pulse, d_span),
      d_soft(d_frame),
      d_joint(d_frame.m(), d_frame.n(), d_prefix_len, d_num_taps),
      d_header_rows(rows.header_scheme, d_frame.n()),
      d_rows(d_frames.mode().scheme, d_frame.n()),
      d_working_loop(d_frame, 0, dsp::working_detector(working_iterations)),
      d_loop(d_frame, d_frames.coded_bits(), options.detector),
      d_make_own(options.make_own),
      d_own_rounds(2 * options.detector.iterations),
      d_sounder(d_frame.m(), d_frame.n(), d_num_taps),
      d_bits(d_frames.coded_bits()),
      d_llrs(d_bits.size())
{
    const dsp::row_range payload = d_frames.payload_rows();
    if (!d_sync)
        d_pilots.emplace(d_frame);
    if (mode.code.is_ldpc())
        d_ldpc.emplace(payload.count(),
                       d_frame.n(),
                       *d_frames.mode().scheme,
                       d_frames.message_bits());
    else
        d_other_code.emplace(mode.code, d_frames.coded_bits());
    d_soft.know(
        { payload.last, d_frame.m() },
        &d_frames.build(bytes(test_label::bits), 0).grid[payload.last * d_frame.n()]);
}

void frame_meter::tune(const capture& burst, const frame_report& report, bool may_repair)
{
    const int sps = d_pulse.sps(), delay = int(*report.sample - burst.start) / sps;
    const std::size_t length = d_front_end.input_len() + sps;
    d_conditioner.load(burst, delay, length, may_repair);
    // The receiver may have done better without its repairs.
    const bool repair =
        may_repair &&
        (report.signal->excised + report.signal->blanked > 0 || !has_cuts());
    if (may_repair && !repair)
        d_conditioner.load(burst, delay, length, false);
    d_cancels_tones = may_repair && (burst.has_tone || !repair);
    d_cfo = *report.cfo_hz / report.symbol_rate;
    d_symbols.resize(d_conditioner.antennas());
    for (std::size_t a = 0; a < d_symbols.size(); a++) {
        const sample* symbols =
            d_front_end.symbols(d_conditioner.samples(a), d_cfo, d_cancels_tones);
        dsp::assign(d_symbols[a], symbols, d_span);
    }
    d_first =
        d_sync ? d_sync->place_taps(d_symbols) + d_frames.lead_symbols() : d_prefix_len;
    d_first_sample = burst.first + (delay + d_first) * sps;
    d_inputs.clear();
    for (std::size_t a = 0; a < d_symbols.size(); a++) {
        sample* symbols = &d_symbols[a][d_first];
        d_inputs.push_back(
            { symbols,
              d_prefix_len,
              d_conditioner.erase(a, symbols, d_first, d_frame.m(), d_frame.n()) });
    }
}

dsp::channel_tracker* frame_meter::tracker()
{
    return d_is_joint ? static_cast<dsp::channel_tracker*>(&d_joint) : &*d_pilots;
}

bool frame_meter::start_in_band(std::size_t index)
{
    const double resolution =
        double(d_sync ? 2 * chirp_len : preamble_period) / d_frame.m();
    if (d_is_joint)
        return index == 0 ? d_joint.start(d_soft, d_inputs, resolution)
                          : d_joint.try_next_band(d_soft);
    if (index > 0) {
        const auto& bands = d_pilots->bands(resolution);
        if (index <= bands.size())
            d_pilots->assume(d_soft, bands[index - 1]);
        return index <= bands.size();
    }
    std::vector<sample> grid(d_frame.size());
    d_frame.demodulate(d_inputs[0].symbols, grid.data());
    d_soft.receive(grid.data());
    d_pilots->estimate(d_soft, d_inputs[0].symbols - d_prefix_len, d_inputs[0].erasures);
    return true;
}

bool frame_meter::estimate(const frame_report& report, bool delivered)
{
    const dsp::row_range payload = d_frames.payload_rows(), header{ 0, payload.first };
    d_is_joint = d_sync || d_inputs.size() > 1;
    if (!start_in_band(0))
        return false;
    // Several Doppler bands can fit the pilots. A CRC may have shown the receiver which.
    const auto is_other_band = [&] {
        const double own =
            d_is_joint ? d_joint.doppler().first : d_pilots->mean_doppler();
        return std::abs(own - report.channel->doppler) * d_frame.m() > least_alias;
    };
    for (std::size_t band = 1; (delivered || !d_sync) && is_other_band(); band++)
        if (!start_in_band(band)) {
            start_in_band(0);
            break;
        }
    if (header.count() > 0 && report.header && report.header->sequence >= 0)
        d_soft.know(
            header,
            d_frames.build(bytes(test_label::bits), report.header->sequence).grid.data());
    else
        d_soft.expect(header, d_header_rows);
    d_soft.expect(payload, d_rows);
    d_working_loop.run(
        d_soft, payload, { d_refinements, working_iterations, d_refinements }, tracker());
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
    if (d_other_code) {
        std::vector<float> llrs = d_llrs;
        if (d_frames.mode().code.number == fec::code::none)
            std::transform(d_bits.begin(), d_bits.end(), llrs.begin(), [](uint8_t bit) {
                return 2.0f * bit - 1;
            });
        bytes message(d_frames.message_bits());
        d_other_code->decode(llrs.data(), int(message.size()), message.data());
        return message;
    }
    turbo &= d_make_own ? bool(d_own.give_priors)
                        : d_loop.detector().has(dsp::detector_entry::takes_priors);
    d_ldpc->start(turbo,
                  [](const bytes& bits) { return parse_message(pack(bits)).intact; });
    if (turbo && !d_make_own) {
        d_soft.expect(d_frames.payload_rows(), d_rows);
        d_loop.run(d_soft,
                   d_frames.payload_rows(),
                   d_loop.turbo(d_refinements > 0),
                   tracker(),
                   &*d_ldpc);
    } else {
        for (int left = turbo ? d_own_rounds - 1 : 0;
             !d_ldpc->decode(d_llrs, left == 0) && left > 0 &&
             !d_ldpc->is_hopeless(d_own_rounds);
             left--)
            detect_with_own(d_ldpc->priors());
    }
    return d_ldpc->message();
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

sounding frame_meter::sound(std::size_t antenna, const std::vector<sample>& sent)
{
    const sample* received = d_inputs[antenna].symbols;
    sounding result = d_sounder.measure(received, sent, d_frames.lead_symbols(), -d_cfo);

    // Sampled once a symbol, the matched filter's output has a power that depends on the
    // timing. Its mean over all timings does not, and is a known share of the burst's.
    const int sps = d_pulse.sps(), size = d_frame.size();
    double gained = 0, share = 0;
    for (int phase = 1; phase < sps; phase++) {
        const sample* later =
            d_first + d_front_end.symbols(
                          d_conditioner.samples(antenna) + phase, d_cfo, d_cancels_tones);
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

bool frame_meter::undo_mistaken_repairs(const capture& burst,
                                        const frame_report& report,
                                        const std::vector<sample>& sent)
{
    const auto snr = [&] {
        double sum = 0;
        for (std::size_t a = 0; a < d_symbols.size(); a++) {
            const sounding found = sound(a, sent);
            sum += found.signal_power / std::max(found.noise_var, 1e-30);
        }
        return sum;
    };
    const double repaired = snr();
    tune(burst, report, false);
    if (snr() > repaired)
        return true;
    tune(burst, report, true);
    return false;
}

std::optional<measurement> frame_meter::measure(const capture& burst,
                                                const frame_report& report,
                                                bool delivered,
                                                const std::vector<test_label>& expected)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    if (!report.channel)
        return {};
    tune(burst, report, true);
    if (!estimate(report, delivered))
        return {};
    detect();
    const auto label = identify(expected);
    if (!label)
        return {};
    const test_frames::content sent =
        d_frames.build(label->write(d_frames.scheme_id()), label->number);
    if ((has_cuts() || d_cancels_tones) &&
        undo_mistaken_repairs(burst, report, sent.symbols)) {
        if (!estimate(report, delivered))
            return {};
        detect();
    }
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
    result.tap_sample = d_first_sample - d_frames.lead_symbols() * sps;
    result.cfo = d_cfo;
    const sample* symbols = &sent.grid[d_frames.payload_rows().first * d_frame.n()];
    double error = 0;
    for (std::size_t i = 0; i < d_equalized.size(); i++)
        error += std::norm(d_equalized[i] - symbols[i]);
    result.evm = d_equalized.empty() ? NAN : std::sqrt(error / d_equalized.size());
    const int first = int(d_first_sample - burst.first);
    result.has_gap = true;
    for (std::size_t a = 0; a < d_symbols.size(); a++) {
        result.antennas.push_back(sound(a, sent.symbols));
        result.has_gap &= has_silence(
            burst.samples[a], first, first + d_frame.size() * sps, longest_silence * sps);
    }
    result.decoded_bits = d_frames.message_bits();
    const bool is_coded = result.mode.code.number != fec::code::none;
    if (!delivered || d_make_own || !is_coded)
        result.decoded_errors = differences(decode(true), sent.message);
    return result;
}

} // namespace gr::oddm::radio
