// SPDX-License-Identifier: GPL-3.0-or-later
#include "soft_frame.h"

#include "core/checks.h"

#include <cmath>

namespace gr::oddm::dsp {

namespace {

// Beside a channel of unit power. Beyond this, squares overflow single precision.
constexpr double most_power = 1e16;

} // namespace

row_scheme::row_scheme(scheme::sptr scheme, int n) : d_scheme(std::move(scheme))
{
    required(d_scheme)->bits_per_row(n);
    d_demapper = d_scheme->make_demapper(n);
}

soft_frame::soft_frame(const frame& frame)
    : m(frame.m()),
      n(frame.n()),
      stride(padded_lanes(n)),
      channel(m, n),
      received(n, m),
      content(m),
      mean(n, m),
      variance(m),
      observed(n, m),
      observed_var(m),
      d_fft(n)
{
    std::vector<sample> grid(frame.size());
    frame.write_pilots(grid.data());
    know(frame.data_rows(), m, grid.data() + frame.data_rows() * n);
}

void soft_frame::to_time(const sample* symbols, double factor, planar_rows& rows, int row)
{
    const auto gain = float(factor / std::sqrt(n));
    for (int k = 0; k < n; k++)
        d_fft.in()[k] = symbols[k] * gain;
    d_fft.inverse();
    rows.load(row, d_fft.out());
}

void soft_frame::receive(const sample* heard)
{
    const double power = finite_energy("heard", heard, m * n) / (m * n);
    if (power < 1e-60)
        refuse("heard is all zero, so nothing of the frame was received");
    scale = 1 / std::sqrt(power);
    for (int row = 0; row < m; row++)
        to_time(heard + row * n, scale, received, row);
}

void soft_frame::receive(const sample* heard,
                         const sample* taps,
                         int num_taps,
                         double noise)
{
    check_noise_var(noise);
    const double power = finite_energy("heard", heard, m * n) / (m * n);
    scale = channel.load(taps, num_taps);
    if (power * scale * scale > most_power)
        refuse("heard is more than 160 dB stronger than the taps explain; give both the "
               "same scale");
    noise_var =
        float(std::clamp<double>(noise * scale * scale, least_noise_var, most_power));
    for (int row = 0; row < m; row++)
        to_time(heard + row * n, scale, received, row);
}

void soft_frame::expect(int first, int last, row_content what)
{
    for (int row = first; row < last; row++) {
        content[row] = what;
        variance[row] = 1;
        std::fill_n(mean[row], 2 * stride, 0.0f);
    }
}

void soft_frame::know(int first, int last, const sample* symbols)
{
    for (int row = first; row < last; row++, symbols += n) {
        content[row] = {};
        variance[row] = 0;
        to_time(symbols, 1, mean, row);
    }
}

void soft_frame::believe_observed()
{
    std::vector<sample> symbols(n);
    for (int row = 0; row < m; row++) {
        if (!content[row].scheme)
            continue;
        variance[row] =
            content[row].demapper->posterior(observed[row], observed_var[row], mean[row]);
        mean.store(row, symbols.data());
        to_time(symbols.data(), 1, mean, row);
    }
}

void soft_frame::observe(int row, const sample* equalized, float var)
{
    std::copy_n(equalized, n, d_fft.in());
    d_fft.forward();
    observed.load(row, d_fft.out(), 1, 1 / std::sqrt(float(n)));
    observed_var[row] = std::max(var, least_demapper_var);
}

} // namespace gr::oddm::dsp
