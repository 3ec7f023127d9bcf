// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_reader.h"

#include "core/checks.h"
#include "core/denormals.h"

namespace gr::oddm::radio {

namespace {

constexpr int hurried_iterations = 2;
constexpr int header_iterations = 3;

} // namespace

void payload_decoder::start(fec::code which, int length)
{
    d_code = which;
    d_length = length;
    d_best = {};
}

bool payload_decoder::decode(const std::vector<float>& llrs, bool)
{
    if (!d_coder || !(d_coder->which() == d_code) ||
        d_coder->capacity() != int(llrs.size()))
        d_coder.emplace(d_code, int(llrs.size()));
    if (d_length < 1 || d_length > d_coder->max_bits() / 8)
        dsp::refuse("it announces ",
                    d_length,
                    " bytes, but has room for ",
                    d_coder->max_bits() / 8);
    bytes bits(8 * d_length);
    d_coder->decode(llrs.data(), 8 * d_length, bits.data());
    auto payload = parse_payload(pack(bits));
    if (payload.intact || payload.segments.size() > d_best.segments.size())
        d_best = std::move(payload);
    return d_best.intact;
}

class frame_reader::header_decoder final : public dsp::outer_decoder
{
public:
    explicit header_decoder(fec::codec& coder) : d_coder(coder) {}

    bool decode(const std::vector<float>& llrs, bool) override
    {
        d_coder.decode(llrs.data(), int(message.size()), message.data());
        return (found = header::read(pack(message).data(), 1)).has_value();
    }

    bytes message = bytes(8 * header::size(1));
    std::optional<header> found;

private:
    fec::codec& d_coder;
};

frame_reader::frame_reader(const format1& rows,
                           const detector_options& options,
                           int refinements)
    : d_format(rows),
      d_refinements(dsp::in_range("refinements", refinements, 0, dsp::max_refinements)),
      d_soft(rows.frame),
      d_pilots(rows.frame),
      d_joint(
          d_soft.m, d_soft.n, d_soft.m - rows.frame.data_rows(), rows.frame.pilot_taps()),
      d_header_rows(rows.header_scheme, d_soft.n),
      d_header_loop(
          rows.frame, rows.header_bits(), dsp::working_detector(header_iterations)),
      d_loop(rows.frame, rows.header_bits(), options),
      d_header_coder({ fec::code::convolutional_1_2 }, rows.header_bits())
{
}

void frame_reader::estimate()
{
    d_soft.receive(d_grid);
    d_pilots.estimate(d_soft, d_prefix, d_erasures);
    d_tried_bands = { d_pilots.band() };
    d_channel_is_given = false;
}

void frame_reader::refine(dsp::soft_frame& f)
{
    if (d_is_joint)
        return d_joint.refine(f);
    if (d_channel_is_given)
        estimate();
    d_pilots.refine(f);
}

void frame_reader::describe_channel(frame_report& report) const
{
    report.channel = d_is_joint ? channel_figures(d_joint) : channel_figures(d_pilots);
}

std::vector<sample> frame_reader::slot_taps() const
{
    return d_is_joint ? d_joint.taps({ 0.5, 1, d_soft.n }) : d_pilots.slot_taps(d_soft);
}

void frame_reader::read_header(const std::vector<dsp::joint_estimator::input>& antennas,
                               frame_report& report)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    d_is_joint = antennas.size() > 1;
    if (d_is_joint) {
        if (d_joint.start(d_soft, antennas, resolution()))
            decode_header(report);
        return;
    }
    d_own_grid.resize(d_format.frame.size());
    d_format.frame.demodulate(antennas[0].symbols, d_own_grid.data());
    d_erasures = antennas[0].erasures;
    read_header(d_own_grid.data(), antennas[0].symbols - d_format.frame.cp_len(), report);
}

bool frame_reader::try_next_band(frame_report& report)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    if (d_is_joint) {
        if (!d_joint.try_next_band(d_soft))
            return false;
    } else {
        const auto& bands = d_pilots.bands(resolution());
        const auto next =
            std::find_if(bands.begin(), bands.end(), [&](const dsp::doppler_band& band) {
                return std::none_of(
                    d_tried_bands.begin(), d_tried_bands.end(), [&](const auto& tried) {
                        return tried.centre == band.centre && tried.width == band.width;
                    });
            });
        if (next == bands.end() || d_channel_is_given)
            return false;
        d_pilots.assume(d_soft, d_tried_bands.emplace_back(*next));
    }
    decode_header(report);
    return true;
}

void frame_reader::read_header(const sample* grid,
                               const sample* prefix,
                               frame_report& report,
                               const given_channel* channel)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    d_grid = grid;
    d_prefix = prefix;
    if (dsp::finite_energy("the grid", grid, d_format.frame.size()) < least_grid_energy)
        return;
    estimate();
    if (channel) {
        d_soft.receive(1, grid, channel->taps, channel->num_taps, &channel->noise_var);
        d_channel_is_given = true;
    }

    decode_header(report);
}

void frame_reader::decode_header(frame_report& report)
{
    describe_channel(report);
    report.header.reset();
    // Until the header names their scheme, the payload's rows are Gaussian interference.
    const dsp::row_range rows{ 0, d_format.header_rows };
    d_soft.expect(rows, d_header_rows);
    d_soft.expect(payload_rows(), {});
    header_decoder decoder(d_header_coder);
    if (!d_header_loop.run(d_soft, rows, d_header_loop.restarting(0), nullptr, &decoder)
             .decoded)
        return;

    bytes bits(d_format.header_bits());
    std::vector<sample> symbols(rows.count() * d_soft.n);
    d_header_coder.encode(
        decoder.message.data(), int(decoder.message.size()), bits.data());
    d_header_rows->map(bits.data(), symbols.size(), symbols.data());
    d_soft.know(rows, symbols.data());
    if (!d_payload_rows ||
        !same_scheme((*d_payload_rows)->made_from(), decoder.found->scheme))
        d_payload_rows = dsp::row_scheme(make_scheme(decoder.found->scheme), d_soft.n);
    report.header = decoder.found;
}

void frame_reader::read_payload(dsp::outer_decoder& decoder,
                                frame_report& report,
                                bool hurry)
{
    dsp::effort limit = d_loop.restarting(hurry ? 0 : d_refinements);
    if (hurry)
        limit.iterations = std::min(limit.iterations, hurried_iterations);
    d_soft.expect(payload_rows(), *d_payload_rows);
    report.work = d_loop.run(d_soft, payload_rows(), limit, this, &decoder);
    describe_channel(report);
}

std::vector<sample> frame_reader::equalized_payload() const
{
    return observed_grid(d_soft, payload_rows());
}

} // namespace gr::oddm::radio
