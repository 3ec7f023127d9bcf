// SPDX-License-Identifier: GPL-3.0-or-later
// The MMSE filter of the paper's window. Included once for each SIMD target.
#if defined(ODDM_MMSE_WINDOW_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_MMSE_WINDOW_INL_H
#undef ODDM_MMSE_WINDOW_INL_H
#else
#define ODDM_MMSE_WINDOW_INL_H
#endif

#include "row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

/*!
 * The covariance C = G·V·Gᴴ + σ²·I of the l_max + 1 received rows that one sent row
 * reaches on one branch, for all slots at once, and the solves with it.
 *
 * C slides. A received row enters once, computed from the variances of that moment, and
 * takes the rank-1 changes of the next l_max rows. So rounding errors do not pile up.
 */
class mmse_window
{
public:
    //! Builds the window of a row from nothing.
    void start(const soft_frame& f, int row)
    {
        d_size = f.span() + 1;
        d_chunk_floats = std::size_t(d_size) * d_size * cell;
        d_band.resize(d_chunk_floats * ((f.n + lanes - 1) / lanes));
        d_factor.resize(std::size_t(d_size + 2) * (d_size + 3) / 2 * cell);
        d_inverse_pivots.resize(d_size * lanes);
        d_scaled.resize(d_size * cell);
        d_rows.resize(d_size + 2);
        d_first = 0;
        point_at_rows();
        for (int i = 0; i < d_size; i++)
            fill_row(f, row, i);
    }

    //! Moves on from `row`, whose variance has just grown by `change`, to the next.
    void slide(const soft_frame& f, int row, float change)
    {
        // Members are copied to locals here and below, since a vector's store may alias
        // them.
        const int* const delays = f.branches[0].channel.delays().data();
        const int* const rows = d_rows.data();
        const int count = f.branches[0].channel.count(), stride = f.stride, n = f.n;
        for (int lane = 0; change != 0 && lane < n; lane += lanes) {
            const float* const taps = f.branches[0].channel.tap(row, 0) + lane;
            float* const band = chunk(lane);
            for (int b = delays[0] == 0; b < count; b++) {
                const cvec gb = scale(cload(taps + 2 * b * stride, stride), all(change));
                float* const column = band - delays[b] * cell;
                for (int a = b; a < count; a++) {
                    float* c = column + rows[delays[a]];
                    cstore(add_conj_product(
                               cload(c), cload(taps + 2 * a * stride, stride), gb),
                           c);
                }
            }
        }
        d_first = d_first + 1 == d_size ? 0 : d_first + 1;
        point_at_rows();
        fill_row(f, row + 1, d_size - 1);
    }

    /*!
     * For one vector of lanes, gives mu = gᴴ·C⁻¹·g and gᴴ·C⁻¹·e, where g is the row's own
     * response and e the residual's rows. gᴴ and eᴴ ride as two more rows through
     * C = L·D·Lᴴ, so no inverse and no back-solve is needed.
     */
    HWY_INLINE void solve(const soft_frame& f,
                          int row,
                          const float* const* e,
                          int lane,
                          vec& mu,
                          cvec& filtered)
    {
        const problem p{ chunk(lane),     d_rows.data(),
                         d_factor.data(), d_inverse_pivots.data(),
                         d_size,          f.noise_var };
        float *g_row = factor_row(p, d_size), *e_row = factor_row(p, d_size + 1);
        const int stride = f.stride, count = f.branches[0].channel.count();
        const int* const delays = f.branches[0].channel.delays().data();
        const float* const taps = f.branches[0].channel.tap(row, 0) + lane;
        for (int j = 0; j < p.size; j++) {
            cstore(czero(), g_row + j * cell);
            cstore(conj(cload(e[j] + lane, stride)), e_row + j * cell);
        }
        for (int k = 0; k < count; k++)
            cstore(conj(cload(taps + 2 * k * stride, stride)), g_row + delays[k] * cell);
        fixed_columns<0>(p);
        for (int j = fixed; j < d_size; j++)
            column(p, j, reinterpret_cast<cvec*>(d_scaled.data()));
        vec gain = zero();
        cvec sum = czero();
        for (int j = 0; j < p.size; j++) {
            const cvec g = cload(g_row + j * cell);
            const cvec weighted = scale(g, load(p.inverse_pivots + j * lanes));
            gain += hn::MulAdd(weighted.re, g.re, weighted.im * g.im);
            sum = add(sum, add_conj_product(czero(), weighted, cload(e_row + j * cell)));
        }
        mu = gain;
        filtered = sum;
    }

private:
    static constexpr int cell = 2 * lanes;
    //! Columns below this are unrolled, and keep their row of the factor in registers.
    static constexpr int fixed = 14;

    struct problem {
        const float* band;
        const int* rows;
        float* factor; //!< L·D, packed row by row
        float* inverse_pivots;
        int size;
        float least_pivot;
    };

    static HWY_INLINE float* factor_row(const problem& p, int i)
    {
        return p.factor + i * (i + 1) / 2 * cell;
    }

    //! sum - Σ_k row[k]·conj(scaled[k]), in two chains to hide the latency.
    template <typename Count>
    static HWY_INLINE cvec
    reduce(cvec sum, const float* row, const cvec* scaled, Count length)
    {
        const int count = length;
        cvec other = czero();
#pragma GCC unroll 16
        for (int k = 0; k < count; k++) {
            const cvec x = cload(row + k * cell);
            sum.re = hn::NegMulAdd(x.re, scaled[k].re, sum.re);
            sum.im = hn::NegMulAdd(x.im, scaled[k].re, sum.im);
            other.re = hn::NegMulAdd(x.im, scaled[k].im, other.re);
            other.im = hn::MulAdd(x.re, scaled[k].im, other.im);
        }
        return add(sum, other);
    }

    template <typename Index>
    static HWY_INLINE void column(const problem p, Index index, cvec* HWY_RESTRICT scaled)
    {
        const int j = index;
        float* row = factor_row(p, j);
        const float* band = p.band - j * cell;
        vec pivot = load(band + p.rows[j]), other = zero();
#pragma GCC unroll 16
        for (int k = 0; k < j; k++) {
            const cvec x = cload(row + k * cell);
            scaled[k] = scale(x, load(p.inverse_pivots + k * lanes));
            pivot = hn::NegMulAdd(scaled[k].re, x.re, pivot);
            other = hn::MulAdd(scaled[k].im, x.im, other);
        }
        store(all(1) / hn::Max(pivot - other, all(p.least_pivot)),
              p.inverse_pivots + j * lanes);
        for (int i = j + 1; i < p.size + 2; i++) {
            row += i * cell;
            const float* entry = i < p.size ? band + p.rows[i] : row + j * cell;
            cstore(reduce(cload(entry), row, scaled, index), row + j * cell);
        }
    }

    template <int J>
    static HWY_INLINE void fixed_columns(const problem& p)
    {
        if constexpr (J < fixed) {
            if (J == p.size)
                return;
            cvec scaled[J + 1];
            column(p, std::integral_constant<int, J>(), scaled);
            fixed_columns<J + 1>(p);
        }
    }

    HWY_INLINE float* chunk(int lane)
    {
        return d_band.data() + lane / lanes * d_chunk_floats;
    }

    //! C[i][j] lies at d_rows[i] - j·cell: a ring of rows, each stored from its diagonal.
    HWY_INLINE void point_at_rows()
    {
        for (int i = 0, slot = d_first; i < d_size;
             i++, slot = slot + 1 == d_size ? 0 : slot + 1)
            d_rows[i] = (slot * d_size + i) * cell;
    }

    //! Computes row i of the window of `row`.
    HWY_INLINE void fill_row(const soft_frame& f, int row, int i)
    {
        const int* const delays = f.branches[0].channel.delays().data();
        const int stride = f.stride, n = f.n, m = f.m,
                  count = f.branches[0].channel.count();
        const std::size_t chunk_floats = d_chunk_floats;
        const float* const variances = f.variance.data();
        const float* const own_taps = f.branches[0].channel.tap(row + i, 0);
        const vec noise = all(f.noise_var);
        float* diagonal = chunk(0) + d_rows[i] - i * cell;
        for (int lane = 0; lane < n; lane += lanes, diagonal += chunk_floats) {
            for (int back = 0; back <= i; back++)
                cstore(czero(), diagonal + back * cell);
            vec power = noise;
            for (int a = 0; a < count; a++) {
                const int delay = delays[a], sent = row + i - delay;
                const float variance =
                    variances[sent >= 0 && sent < m ? sent : wrap(sent, m)];
                const float* const taps = own_taps - 2 * delay * count * stride + lane;
                const cvec g = cload(taps + 2 * a * stride, stride),
                           ga = scale(g, all(variance));
                power += hn::MulAdd(ga.re, g.re, ga.im * g.im);
                for (int b = a - 1; b >= 0 && delay - delays[b] <= i; b--) {
                    float* c = diagonal + (delay - delays[b]) * cell;
                    cstore(add_conj_product(
                               cload(c), ga, cload(taps + 2 * b * stride, stride)),
                           c);
                }
            }
            store(power, diagonal);
        }
    }

    int d_size = 0;
    int d_first = 0;
    std::size_t d_chunk_floats = 0;
    std::vector<int> d_rows;
    aligned_vector<float> d_band;
    aligned_vector<float> d_factor;
    aligned_vector<float> d_inverse_pivots;
    aligned_vector<float> d_scaled;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
