// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_reader.h"

#include "core/checks.h"
#include "core/denormals.h"

namespace gr::oddm::radio {

namespace {

constexpr int hurried_iterations = 2;

} // namespace

parsed_payload
payload_decoder::decode(code which, int length, const std::vector<float>& llrs)
{
    if (!d_coder || d_coder->which() != which || d_coder->capacity() != int(llrs.size()))
        d_coder.emplace(which, int(llrs.size()));
    if (length < 1 || length > d_coder->max_bits() / 8)
        dsp::refuse("it announces ",
                    length,
                    " bytes, but has room for ",
                    d_coder->max_bits() / 8);
    bytes bits(8 * length);
    d_coder->decode(llrs.data(), 8 * length, bits.data());
    return parse_payload(pack(bits));
}

frame_reader::frame_reader(const layout& rows,
                           const detector_options& options,
                           int refinements)
    : d_layout(rows),
      d_options(options),
      d_refinements(dsp::in_range("refinements", refinements, 0, dsp::max_refinements)),
      d_soft(rows.frame),
      d_pilots(rows.frame),
      d_header_rows(rows.header_scheme, d_soft.n),
      d_header_equalizer(dsp::make_propagation(d_soft.m, d_soft.n, true)),
      d_equalizer(dsp::make_equalizer(rows.frame, rows.header_bits(), options)),
      d_header_coder(code::rate_1_2, rows.header_bits())
{
}

void frame_reader::estimate()
{
    d_soft.receive(d_grid);
    d_pilots.estimate(d_soft, d_prefix);
    d_estimated = true;
}

std::optional<header> frame_reader::read_header(const sample* grid,
                                                const sample* prefix,
                                                const given_channel* channel)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    d_grid = grid;
    d_prefix = prefix;
    d_estimated = false;
    d_iterations_run = d_refinements_run = 0;
    if (channel)
        d_soft.receive(grid, channel->taps, channel->num_taps, channel->noise_var);
    else if (dsp::finite_energy("the grid", grid, d_layout.frame.size()) >=
             least_grid_energy)
        estimate();
    else
        return {};

    // Until the header names their scheme, the payload's rows are Gaussian interference.
    const int rows = d_layout.header_rows;
    d_soft.expect(0, rows, d_header_rows);
    d_soft.expect(rows, d_layout.frame.data_rows(), {});
    d_bits.resize(d_layout.header_bits());
    d_llrs.resize(d_bits.size());
    bytes message(8 * header::size);
    std::optional<header> found;
    for (int attempt = 0; attempt < 2 && !found; attempt++) {
        d_header_equalizer->run(d_soft, 1 + attempt);
        d_header_equalizer->decide_rows(d_soft, 0, rows, d_bits.data(), d_llrs.data());
        d_header_coder.decode(d_llrs.data(), int(message.size()), message.data());
        found = header::read(pack(message).data());
    }
    if (!found)
        return {};

    std::vector<sample> symbols(rows * d_soft.n);
    d_header_coder.encode(message.data(), int(message.size()), d_bits.data());
    d_header_rows->map(d_bits.data(), symbols.size(), symbols.data());
    d_soft.know(0, rows, symbols.data());
    if (!d_payload_rows || !same_scheme((*d_payload_rows)->made_from(), found->scheme))
        d_payload_rows = dsp::row_scheme(make_scheme(found->scheme), d_soft.n);
    return found;
}

void frame_reader::detect(int iterations)
{
    d_iterations_run += d_equalizer->run(d_soft, iterations);
    d_bits.resize(d_layout.payload_rows() * (*d_payload_rows)->bits_per_row(d_soft.n));
    d_llrs.resize(d_bits.size());
    d_equalizer->decide_rows(d_soft,
                             d_layout.header_rows,
                             d_layout.frame.data_rows(),
                             d_bits.data(),
                             d_llrs.data());
}

void frame_reader::read_payload(
    const std::function<bool(const std::vector<float>&)>& suffices, bool hurry)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    const int iterations =
        hurry ? std::min(d_options.iterations, hurried_iterations) : d_options.iterations;
    const auto forget = [&] {
        d_soft.expect(d_layout.header_rows, d_layout.frame.data_rows(), *d_payload_rows);
    };
    forget();
    // One iteration is mostly enough under a code, and the CRC tells whether it was.
    const int quick =
        d_options.early_stop && d_options.algorithm == "auto" && iterations > 1;
    if (quick) {
        detect(1);
        if (suffices(d_llrs))
            return;
    }
    detect(iterations - quick);
    while (!suffices(d_llrs) && !hurry && d_refinements_run < d_refinements) {
        if (!d_estimated)
            estimate();
        d_pilots.refine(d_soft);
        d_refinements_run++;
        forget();
        detect(iterations);
    }
}

std::vector<sample> frame_reader::equalized_payload() const
{
    std::vector<sample> symbols(d_layout.payload_rows() * d_soft.n);
    for (int row = 0; row < d_layout.payload_rows(); row++)
        d_soft.observed.store(d_layout.header_rows + row, &symbols[row * d_soft.n]);
    return symbols;
}

} // namespace gr::oddm::radio
