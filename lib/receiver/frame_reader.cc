// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_reader.h"

#include "core/checks.h"

namespace gr::oddm::radio {

namespace {

constexpr int header_iterations = 3;

//! The decoder is elsewhere, so the loop runs to its end.
struct llr_keeper final : dsp::outer_decoder {
    bool decode(const std::vector<float>& newest, bool) override
    {
        llrs = newest;
        return false;
    }
    std::vector<float> llrs;
};

} // namespace

dsp::soft_frame frame_with_pilots(const burst_layout& layout)
{
    dsp::soft_frame f(frame(layout.m, layout.n, 0));
    for (int i = 0; i < layout.pilot_rows; i++)
        f.mean.load(
            layout.m - layout.pilot_rows + i, &layout.pilots[i], layout.pilot_rows);
    return f;
}

frame_reader::frame_reader(const format1& rows,
                           burst_layout layout,
                           const detector_options& options)
    : d_rows(rows),
      d_layout(std::move(layout)),
      d_soft(frame_with_pilots(d_layout)),
      d_estimator(
          d_soft.m, d_soft.n, d_layout.pilot_rows, d_layout.num_taps, d_layout.preamble),
      d_loop(frame(d_soft.m, d_soft.n, 0), rows.header_bits(), options)
{
    if (d_layout.header_rows.count() == 0) {
        const burst_mode mode = burst_mode::of_mcs(d_layout.field.kind);
        prepare_payload({ mode.scheme, mode.code, 0, -1 });
        return;
    }
    const int format = d_layout.air_format;
    d_header_loop.emplace(
        frame(d_soft.m, d_soft.n, 0), 0, dsp::working_detector(header_iterations));
    d_header.emplace(
        d_layout.header_rows,
        d_soft.n,
        rows.header_scheme,
        fec::code{ format == 1 ? fec::code::convolutional_1_2 : fec::code::ldpc },
        8 * header::size(format));
}

void frame_reader::prepare_payload(header fields)
{
    if (!d_payload || !same_scheme(d_fields.scheme, fields.scheme) ||
        !(d_fields.code == fields.code)) {
        d_payload.reset();
        const auto scheme = make_scheme(fields.scheme);
        scheme->bits_per_row(d_soft.n);
        if (d_layout.air_format == 2) {
            fields.length =
                format2(d_rows.frame).message_bytes(d_layout.field, *scheme, fields.code);
            if (fields.length <= sequence_bytes + whole_overhead)
                dsp::refuse(
                    "it announces a scheme and a code that leave no room for a packet");
        }
        d_payload.emplace(d_layout.payload_rows,
                          d_soft.n,
                          scheme,
                          fields.code,
                          8 * fields.length,
                          true);
        // 6 dB above Shannon's limit, for the code, the estimate and the fading.
        d_sufficient_snr = 4 * (std::exp2(efficiency_of(*scheme, fields.code)) - 1);
    } else if (d_layout.air_format == 2) {
        fields.length = d_fields.length;
    }
    d_fields = fields;
}

bool frame_reader::load(const std::vector<tuned_burst::input>& inputs, tuned_burst* tuned)
{
    d_inputs = inputs;
    d_tuned = tuned;
    d_channel_is_given = false;
    return d_estimator.load(d_soft, inputs);
}

std::vector<dsp::ranked_band> frame_reader::rank_bands()
{
    return d_tuned ? d_estimator.rank_bands(d_tuned->band_prior(), d_tuned->band_reach())
                   : d_estimator.rank_bands();
}

void frame_reader::assume(const dsp::doppler_band& band, bool will_refine)
{
    // The first round uses only the taps that its MCS needs.
    const bool is_thrifty = will_refine && !d_header;
    d_estimator.set_rough(is_thrifty);
    d_estimator.suffice(is_thrifty ? 3 * d_sufficient_snr : HUGE_VAL);
    d_estimator.assume(d_soft, band);
    d_close_rounds = d_skipped = 0;
}

void frame_reader::use_channel(const reception& given)
{
    d_soft.receive(1, given.heard, given.taps, given.num_taps, given.noise_vars);
    d_soft.steady_rows = 1;
    d_channel_is_given = true;
}

void frame_reader::refine(dsp::soft_frame& f)
{
    if (std::exchange(d_channel_is_given, false))
        d_estimator.start(f, d_inputs);
    // A frame that is close is worth all its taps, and the signal in the excess band.
    const dsp::early_termination* progress = d_payload->progress();
    const bool is_close = !progress || progress->is_close();
    d_close_rounds += is_close;
    // Where noise holds a frame back, every second late estimate is as good as all.
    if (progress && d_close_rounds > 2 && d_close_rounds % 2 == 1 &&
        !progress->began_steeply()) {
        d_skipped++;
        return;
    }
    d_estimator.set_rough(!is_close);
    if (is_close)
        d_estimator.suffice(HUGE_VAL);
    if (d_close_rounds == (progress ? 1 : 2) && d_tuned && d_tuned->has_excess_band())
        for (std::size_t a = 0; a < d_inputs.size(); a++)
            d_estimator.add_branch(f, d_tuned->excess_band(a));
    d_estimator.refine(f);
}

void frame_reader::read_header(frame_report& report, bool will_refine)
{
    report.channel = channel_figures(d_estimator);
    if (!d_header) {
        report.mcs = d_layout.field.kind;
        report.header = d_fields;
        return;
    }
    // Until the header names their scheme, the payload's rows are Gaussian interference.
    const int format = d_layout.air_format;
    d_soft.expect(d_header->rows(), d_header->content());
    d_soft.expect(d_layout.payload_rows, {});
    std::optional<header> found;
    d_header->start(header::size(format), true, [&](const bytes& message) {
        return (found = header::read(message.data(), format)).has_value();
    });
    const dsp::effort limit = d_header_loop->within(
        { header_iterations + format - 1, will_refine && format == 2 }, format == 2);
    if (!d_header_loop->run(d_soft, d_header->rows(), limit, &d_estimator, &*d_header)
             .decoded)
        return;
    d_header->publish(d_soft);
    prepare_payload(*found);
    report.header = d_fields;
}

parsed_payload
frame_reader::read_payload(frame_report& report, dsp::budget& left, bool has_rival)
{
    dsp::effort limit = d_loop.within(left, d_payload->progress());
    limit.has_rival = has_rival;
    parsed_payload best;
    const auto accepts = [&](const bytes& message) {
        parsed_payload found =
            d_layout.air_format == 1 ? parse_payload(message) : parse_message(message);
        if (found.intact && d_layout.air_format == 2)
            report.header->sequence = int(get(message.data(), sequence_bytes));
        if (found.intact || found.segments.size() > best.segments.size())
            best = std::move(found);
        return best.intact;
    };
    d_payload->start(d_fields.length, limit.iterations == 1, accepts);
    d_soft.expect(d_payload->rows(), d_payload->content());
    report.work = d_loop.run(d_soft, d_payload->rows(), limit, this, &*d_payload);
    report.work.refinements -= d_skipped;
    left.iterations -= report.work.iterations;
    if (!d_payload->progress() || limit.iterations > 1)
        left.refinements -= report.work.refinements;
    if (!best.intact)
        accepts(pack(d_payload->bits()));
    report.channel = channel_figures(d_estimator);
    return best;
}

std::vector<float> frame_reader::payload_llrs(frame_report& report,
                                              const dsp::budget& left)
{
    llr_keeper kept;
    d_soft.expect(d_payload->rows(), d_payload->content());
    report.work =
        d_loop.run(d_soft, d_payload->rows(), d_loop.within(left, false), this, &kept);
    report.channel = channel_figures(d_estimator);
    return std::move(kept.llrs);
}

void frame_reader::measure(frame_report& report)
{
    // Pilots without a guard cannot tell weak noise from the data's echoes.
    d_payload->publish(d_soft);
    d_estimator.measure(d_soft);
    report.channel = channel_figures(d_estimator);
}

std::vector<sample> frame_reader::slot_taps(int num_taps) const
{
    const std::vector<sample> all = d_estimator.taps({ 0.5, 1, d_soft.n });
    const auto first = all.begin() + (d_layout.num_taps - num_taps) / 3 * d_soft.n;
    return { first, first + num_taps * d_soft.n };
}

} // namespace gr::oddm::radio
