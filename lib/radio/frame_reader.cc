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
        return (found = header::read(pack(message).data())).has_value();
    }

    bytes message = bytes(8 * header::size);
    std::optional<header> found;

private:
    fec::codec& d_coder;
};

frame_reader::frame_reader(const layout& rows,
                           const detector_options& options,
                           int refinements)
    : d_layout(rows),
      d_refinements(dsp::in_range("refinements", refinements, 0, dsp::max_refinements)),
      d_soft(rows.frame),
      d_pilots(rows.frame),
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
    d_pilots.estimate(d_soft, d_prefix);
    d_channel_is_given = false;
}

void frame_reader::refine(dsp::soft_frame& f)
{
    if (d_channel_is_given)
        estimate();
    d_pilots.refine(f);
}

void frame_reader::describe_channel(frame_report& report) const
{
    report.channel = { dsp::snr_in_db(d_pilots.snr()), d_pilots.mean_doppler() };
}

void frame_reader::read_header(const sample* grid,
                               const sample* prefix,
                               frame_report& report,
                               const given_channel* channel)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    d_grid = grid;
    d_prefix = prefix;
    if (dsp::finite_energy("the grid", grid, d_layout.frame.size()) < least_grid_energy)
        return;
    estimate();
    describe_channel(report);
    if (channel) {
        d_soft.receive(1, grid, channel->taps, channel->num_taps, &channel->noise_var);
        d_channel_is_given = true;
    }

    // Until the header names their scheme, the payload's rows are Gaussian interference.
    const dsp::row_range rows{ 0, d_layout.header_rows };
    d_soft.expect(rows, d_header_rows);
    d_soft.expect(payload_rows(), {});
    header_decoder decoder(d_header_coder);
    if (!d_header_loop.run(d_soft, rows, d_header_loop.restarting(0), nullptr, &decoder)
             .decoded)
        return;

    bytes bits(d_layout.header_bits());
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
    std::vector<sample> symbols(d_layout.payload_rows() * d_soft.n);
    for (int row = 0; row < d_layout.payload_rows(); row++)
        d_soft.observed.store(d_layout.header_rows + row, &symbols[row * d_soft.n]);
    return symbols;
}

} // namespace gr::oddm::radio
