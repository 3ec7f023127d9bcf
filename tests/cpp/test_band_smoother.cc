// SPDX-License-Identifier: GPL-3.0-or-later
// The band smoother against a dense solve, in double precision, for each row and slot.
#include "check.h"
#include "kernels.h"

#include <algorithm>

using namespace gr::oddm;
using namespace gr::oddm::dsp;
using check::value;

namespace {

using column = std::vector<value>;

//! Gauss-Jordan elimination, which needs no pivoting for a positive definite matrix.
column solve(std::vector<column> matrix, column x)
{
    for (std::size_t j = 0; j < x.size(); j++)
        for (std::size_t i = 0; i < x.size(); i++) {
            if (i == j)
                continue;
            const value factor = matrix[i][j] / matrix[j][j];
            for (std::size_t k = j; k < x.size(); k++)
                matrix[i][k] -= factor * matrix[j][k];
            x[i] -= factor * x[j];
        }
    for (std::size_t i = 0; i < x.size(); i++)
        x[i] /= matrix[i][i];
    return x;
}

value inner(const column& a, const column& b)
{
    value sum;
    for (std::size_t i = 0; i < a.size(); i++)
        sum += std::conj(a[i]) * b[i];
    return sum;
}

//! Random taps, means and received samples, all along time.
struct scene {
    int m, n;
    std::vector<int> delays;
    std::vector<double> noise_vars; //!< One an antenna
    int steady_rows = 1;            //!< With more, the taps do not change within a slot

    int size = m * n, num_taps = delays.back() + 1, antennas = int(noise_vars.size());
    std::vector<sample> taps = check::gaussians(antennas * num_taps * size),
                        received = check::gaussians(antennas * size),
                        means = check::gaussians(size);

    value tap(int antenna, int delay, int q) const
    {
        q = wrap(q, size) - (steady_rows > 1) * wrap(q, m);
        return std::count(delays.begin(), delays.end(), delay)
                   ? taps[(antenna * num_taps + delay) * size + q]
                   : sample();
    }

    void load(soft_frame& f) const
    {
        std::vector<sample> grids(received.size()), gains;
        for (int a = 0; a < antennas; a++) {
            frame(m, n, 0).demodulate(&received[a * size], &grids[a * size]);
            for (int i = 0; i < num_taps * size; i++)
                gains.emplace_back(tap(a, i / size, i));
        }
        f.receive(antennas, grids.data(), gains.data(), num_taps, noise_vars.data());
        f.steady_rows = steady_rows;
        f.extend_channels(row_channel::margin_for(f.span()));
        for (int row = 0; row < m; row++) {
            f.mean.load(row, &means[row], m);
            f.variance[row] = 0.5f;
        }
    }

    //! Calls of(antenna, time) for the pass's received samples in one slot.
    template <typename Function>
    column stack(const smoother_pass& pass, int slot, Function of) const
    {
        column values;
        for (int a = 0; a < antennas; a++)
            for (int row = pass.first_received; row < pass.last_received; row++)
                values.push_back(of(a, row + slot * m) / std::sqrt(noise_vars[a]));
        return values;
    }

    column response(const smoother_pass& pass, int row, int slot) const
    {
        return stack(
            pass, slot, [&](int a, int q) { return tap(a, q - row - slot * m, q); });
    }

    column residual(const smoother_pass& pass, int slot) const
    {
        return stack(pass, slot, [&](int a, int q) {
            value rest = received[a * size + wrap(q, size)];
            for (int delay : delays)
                rest -= tap(a, delay, q) * value(means[wrap(q - delay, size)]);
            return rest;
        });
    }
};

enum option { plain = 0, certain_rows = 1, changing_beliefs = 2 };

//! With certain_rows, about half are zero.
float random_variance(int options)
{
    const sample x = check::gaussians(1)[0];
    return options & certain_rows && x.real() > 0 ? 0 : 1 / (1 + 5 * std::norm(x));
}

//! Windows inside the frame and over both of its ends, with all and with only some of
//! the received rows that they reach.
std::vector<smoother_pass> passes_over(const scene& s, int options)
{
    const int lead = s.delays.front(), span = s.delays.back();
    std::vector<smoother_pass> passes{
        { 0, s.m, lead, s.m + span, {} },
        { 1, 2, 1 + lead, 2 + span, {} },
        { -span - 2, 3, lead - 2, 3 + lead, {} },
        { s.m - 3, s.m + 4, s.m - 2, s.m + 2 + span, {} }
    };
    for (auto& pass : passes)
        for (int row = pass.first; row < pass.last; row++)
            pass.variances.push_back(random_variance(options));
    return passes;
}

/*!
 * With g a row's response, and C and ρ the covariance and the residual that all other
 * rows' beliefs leave, λ = gᴴ·C⁻¹·g and η = gᴴ·C⁻¹·ρ.
 */
void compare(const scene& s, int options)
{
    soft_frame f(frame(s.m, s.n, 0));
    s.load(f);
    std::vector<float> variances;
    planar_rows changes(s.n);
    const auto visit = [&](const smoother_pass& pass,
                           int row,
                           const float* precision,
                           const float* linear) -> new_belief {
        if (row == pass.first) {
            variances = pass.variances;
            changes.resize(int(variances.size()));
            changes.clear();
        }
        for (int slot = 0; slot < s.n; slot++) {
            column rest = s.residual(pass, slot);
            std::vector<column> covariance(rest.size(), column(rest.size()));
            for (std::size_t i = 0; i < rest.size(); i++)
                covariance[i][i] = 1;
            for (int other = pass.first; other < pass.last; other++) {
                const column g = s.response(pass, other, slot);
                const double variance = other == row ? 0 : variances[other - pass.first];
                for (std::size_t i = 0; i < g.size(); i++) {
                    rest[i] -= g[i] * value(changes.get(other - pass.first, slot));
                    for (std::size_t j = 0; g[i] != 0.0 && j < g.size(); j++)
                        covariance[i][j] += variance * g[i] * std::conj(g[j]);
                }
            }
            const column g = s.response(pass, row, slot), w = solve(covariance, g);
            // Single precision errs in proportion to the terms that cancel.
            const double gain = inner(g, g).real(), power = inner(rest, rest).real();
            CHECK_NEAR(precision[slot], inner(w, g), 1e-5 * gain + 1e-9);
            CHECK_NEAR(sample(linear[slot], linear[f.stride + slot]),
                       inner(w, rest),
                       2e-5 * std::sqrt(gain * power) + 1e-9);
        }
        const int i = row - pass.first;
        if (!(options & changing_beliefs) || i % 4 == 3)
            return { nullptr, variances[i] };
        changes.load(i, check::gaussians(s.n).data());
        return { changes[i], variances[i] = random_variance(options) };
    };
    run_smoother(f, passes_over(s, options), visit);
}

void compare_shapes(const std::vector<double>& noise_vars, int options)
{
    compare({ 5, 3, { 0 }, noise_vars }, options);
    compare({ 6, 19, { 0, 1 }, noise_vars }, options);
    compare({ 9, 4, { 0, 1, 2 }, noise_vars }, options);
    compare({ 12, 2, { 2, 3, 5 }, noise_vars }, options);
    compare({ 18, 1, { 0, 1, 4, 7 }, noise_vars }, options);
    compare({ 2, 8, { 1, 5 }, noise_vars }, options); // longer than the frame is tall
}

} // namespace

TEST(smoother_equals_the_dense_solve) { compare_shapes({ 0.2 }, plain); }

TEST(smoother_equals_it_with_rows_of_zero_variance)
{
    compare_shapes({ 0.2 }, certain_rows);
}

TEST(smoother_equals_it_as_beliefs_change_in_the_forward_pass)
{
    compare_shapes({ 0.2 }, changing_beliefs);
    compare_shapes({ 0.05 }, changing_beliefs | certain_rows);
}

TEST(smoother_equals_it_on_branches_of_unequal_noise)
{
    compare_shapes({ 0.3, 0.1 }, plain);
    compare_shapes({ 0.3, 20, 0.1, 1 }, changing_beliefs | certain_rows);
}

TEST(smoother_equals_it_when_it_keeps_the_gram_matrix_over_steady_rows)
{
    for (int steady_rows : { 2, 3, 8 }) {
        compare({ 18, 2, { 0, 1, 2 }, { 0.2 }, steady_rows }, changing_beliefs);
        compare({ 23, 3, { 2, 3, 6 }, { 0.3, 0.1 }, steady_rows }, certain_rows);
    }
}
