// SPDX-License-Identifier: GPL-3.0-or-later
// The exact linear MMSE estimate, (GᴴG + σ²I)⁻¹·Gᴴ·r, in double precision.
#include "equalizer.h"

#include "core/checks.h"

namespace gr::oddm::dsp {

namespace {

using value = std::complex<double>;

//! A Hermitian positive definite matrix with `width` diagonals on each side of its own.
class band_matrix
{
public:
    void reset(int size, int width)
    {
        d_size = size;
        d_width = std::min(width, size - 1);
        const long long values = static_cast<long long>(size) * (d_width + 1);
        if (values > max_tap_values)
            refuse("lmmse would need ",
                   values,
                   " values, over the limit of ",
                   max_tap_values,
                   "; use a smaller frame, or auto");
        d_values.assign(values, 0);
    }

    //! The entries from the diagonal of a column downwards.
    value* column(int j) { return &d_values[std::size_t(j) * (d_width + 1)]; }

    //! Replaces the matrix by L and D of L·D·Lᴴ.
    void factor()
    {
        for (int j = 0; j < d_size; j++) {
            value* c = column(j);
            const double inverse = 1 / c[0].real();
            for (int a = 1; a <= below(j); a++) {
                const value weight = std::conj(c[a]) * inverse;
                value* target = column(j + a) - a;
                for (int b = a; b <= below(j); b++)
                    target[b] -= c[b] * weight;
                c[a] = std::conj(weight);
            }
        }
    }

    void solve(std::vector<value>& x)
    {
        for (int j = 0; j < d_size; j++)
            for (int a = 1; a <= below(j); a++)
                x[j + a] -= column(j)[a] * x[j];
        for (int j = d_size; j--;) {
            x[j] /= column(j)[0].real();
            for (int a = 1; a <= below(j); a++)
                x[j] -= std::conj(column(j)[a]) * x[j + a];
        }
    }

    //! Replaces the factors by the band of the inverse, by Takahashi's recurrence.
    void invert()
    {
        std::vector<value> fresh(d_width + 1);
        for (int j = d_size; j--;) {
            value* c = column(j);
            std::fill(fresh.begin(), fresh.end(), 0);
            for (int a = 1; a <= below(j); a++) {
                const value* known = column(j + a) - a;
                value sum = known[a] * c[a];
                for (int b = a + 1; b <= below(j); b++) {
                    sum += std::conj(known[b]) * c[b];
                    fresh[b] -= known[b] * c[a];
                }
                fresh[a] -= sum;
            }
            fresh[0] = 1 / c[0].real();
            for (int a = 1; a <= below(j); a++)
                fresh[0] -= (std::conj(c[a]) * fresh[a]).real();
            std::copy(fresh.begin(), fresh.end(), c);
        }
    }

private:
    int below(int j) const { return std::min(d_width, d_size - 1 - j); }

    int d_size = 0;
    int d_width = 0;
    std::vector<value> d_values;
};

class lmmse final : public equalizer
{
public:
    explicit lmmse(decision_rule rule) : d_rule(rule) {}

    int run(soft_frame& f, int) override
    {
        solve(f);
        std::vector<sample> equalized(f.n);
        for (int row = 0; row < f.m; row++) {
            if (!f.content[row].scheme)
                continue;
            double error = 0;
            for (int slot = 0; slot < f.n; slot++)
                error += d_matrix.column(place(f, row + slot * f.m))[0].real() *
                         f.noise_var / f.n;
            // The estimate is shrunk by 1 - error, which decisions on amplitude must
            // undo.
            const double gain = std::max(1 - error, 1e-12);
            for (int slot = 0; slot < f.n; slot++)
                equalized[slot] = sample(d_solution[place(f, row + slot * f.m)] / gain);
            f.observe(row, equalized.data(), float(error / gain));
        }
        return 1;
    }

    void estimate(const soft_frame& f, sample* means, float* errors)
    {
        solve(f);
        for (int q = 0; q < f.m * f.n; q++) {
            means[q] = sample(d_solution[place(f, q)]);
            errors[q] = float(d_matrix.column(place(f, q))[0].real() * f.noise_var);
        }
    }

private:
    decision_rule rule() const override { return d_rule; }

    void solve(const soft_frame& f)
    {
        build(f);
        d_matrix.factor();
        d_matrix.solve(d_solution);
        d_matrix.invert();
    }

    //! Taking samples from both ends in turn makes a cyclic band a plain one, twice as
    //! wide.
    static int place(const soft_frame& f, int q)
    {
        return std::min(2 * q, 2 * (f.m * f.n - 1 - q) + 1);
    }

    void build(const soft_frame& f)
    {
        const int size = f.m * f.n;
        const auto& delays = f.delays();
        d_matrix.reset(size, 2 * (delays.back() - delays.front()));
        d_solution.assign(size, 0);
        for (int q = 0; q < size; q++)
            d_matrix.column(q)[0] += f.noise_var;
        for (const branch& b : f.branches)
            add(f, b);
    }

    void add(const soft_frame& f, const branch& b)
    {
        const int size = f.m * f.n;
        const auto& delays = f.delays();
        std::vector<std::pair<int, value>> unknowns;
        for (int q = 0; q < size; q++) {
            value received = b.received.get(q % f.m, q / f.m);
            unknowns.clear();
            for (int k = 0; k < b.channel.count(); k++) {
                const int sent = wrap(q - delays[k], size), row = sent % f.m,
                          slot = sent / f.m;
                const value gain = b.channel.gain(row, k, slot);
                if (f.variance[row] == 0)
                    received -= gain * value(f.mean.get(row, slot));
                else
                    unknowns.emplace_back(place(f, sent), gain);
            }
            for (const auto& [i, gain] : unknowns) {
                d_solution[i] += std::conj(gain) * received;
                for (const auto& [j, other] : unknowns)
                    if (j <= i)
                        d_matrix.column(j)[i - j] += std::conj(gain) * other;
            }
        }
    }

    decision_rule d_rule;
    band_matrix d_matrix;
    std::vector<value> d_solution;
};

} // namespace

void solve_lmmse(const soft_frame& f, sample* means, float* errors)
{
    lmmse(decision_rule::ml).estimate(f, means, errors);
}

std::unique_ptr<equalizer> make_lmmse(const detector_setup&)
{
    return std::make_unique<lmmse>(decision_rule::ml);
}

std::unique_ptr<equalizer> make_lmmse_map(const detector_setup&)
{
    return std::make_unique<lmmse>(decision_rule::map);
}

} // namespace gr::oddm::dsp
