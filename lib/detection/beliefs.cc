// SPDX-License-Identifier: GPL-3.0-or-later
#include "beliefs.h"

#include "core/checks.h"

#include <cmath>

namespace gr::oddm::dsp {

row_scheme::row_scheme(scheme::sptr scheme, int n) : d_scheme(std::move(scheme))
{
    required(d_scheme)->bits_per_row(n);
    d_demapper = d_scheme->make_demapper(n);
}

beliefs::beliefs(const frame& frame)
    : m(frame.m()),
      n(frame.n()),
      stride(padded_lanes(n)),
      content(m),
      mean(n, m),
      variance(m),
      observed(n, m),
      observed_var(m),
      d_fft(n)
{
    std::vector<sample> grid(frame.size());
    frame.write_pilots(grid.data());
    know({ frame.data_rows(), m }, grid.data() + frame.data_rows() * n);
}

void beliefs::to_time(const sample* symbols, double factor, planar_rows& rows, int row)
{
    const auto gain = float(factor / std::sqrt(n));
    for (int k = 0; k < n; k++)
        d_fft.in()[k] = symbols[k] * gain;
    d_fft.inverse();
    rows.load(row, d_fft.out());
}

void beliefs::expect(row_range rows, row_content what)
{
    for (int row = rows.first; row < rows.last; row++) {
        content[row] = what;
        variance[row] = 1;
        std::fill_n(mean[row], 2 * stride, 0.0f);
    }
}

void beliefs::know(row_range rows, const sample* symbols)
{
    for (int row = rows.first; row < rows.last; row++, symbols += n) {
        content[row] = {};
        variance[row] = 0;
        to_time(symbols, 1, mean, row);
    }
}

void beliefs::set_priors(row_range rows, const float* llrs)
{
    const int per_row = content[rows.first].scheme->bits_per_row(n);
    for (int row = rows.first; row < rows.last; row++, llrs += per_row)
        content[row].priors = llrs;
}

void beliefs::believe_priors()
{
    observed.clear();
    std::fill(observed_var.begin(), observed_var.end(), 1e20f);
    believe_observed();
}

void beliefs::believe_observed()
{
    std::vector<sample> symbols(n);
    for (int row = 0; row < m; row++) {
        if (!content[row].scheme)
            continue;
        variance[row] = content[row].demapper().posterior(
            observed[row], observed_var[row], mean[row]);
        if (variance[row] == 1)
            variance[row] = std::nextafter(1.0f, 0.0f);
        mean.store(row, symbols.data());
        to_time(symbols.data(), 1, mean, row);
    }
}

void beliefs::observe(int row, const sample* equalized, float var)
{
    std::copy_n(equalized, n, d_fft.in());
    d_fft.forward();
    observed.load(row, d_fft.out(), 1, 1 / std::sqrt(float(n)));
    observed_var[row] = std::max(var, least_demapper_var);
}

} // namespace gr::oddm::dsp
