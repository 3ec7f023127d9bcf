// SPDX-License-Identifier: GPL-3.0-or-later
// The solve behind the paper's MMSE filter. Included once for each SIMD target.
#if defined(ODDM_WINDOW_CHOLESKY_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_WINDOW_CHOLESKY_INL_H
#undef ODDM_WINDOW_CHOLESKY_INL_H
#else
#define ODDM_WINDOW_CHOLESKY_INL_H
#endif

#include "core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

/*!
 * Products xᴴ·K⁻¹·y of five vectors, for a batch of SIMD vectors of lanes. The five ride
 * as more rows through K = L·Lᴴ, so no inverse and no back-solve is needed.
 *
 * L is made in tiles of two rows by two columns, whose eight sums fit the registers and
 * take one load for two multiply-adds. The members of a batch take turns, so that none
 * waits for the roots and divisions of its own pivots.
 */
struct window_cholesky {
    static constexpr int batch = 4;
    //! The floats of one complex entry of L.
    static constexpr int cell = 2 * lanes;

    /*!
     * The riders, as mmse_window names them: the covariances of the rows above and below
     * K, the responses of two sent rows, and the residual.
     */
    enum rider { above, g0, below, g1, e, riders };

    //! Of two riders x and y: xᴴ·K⁻¹·x, yᴴ·K⁻¹·y and yᴴ·K⁻¹·x.
    struct gram {
        HWY_INLINE gram() {}

        vec xx;
        vec yy;
        cvec yx;
    };

    //! All that the two sent rows need. A name's first rider is the conjugated one.
    struct products {
        gram above_g0, below_g1;
        cvec e_above, e_g0, e_below, e_g1, g0_below, g0_g1;
    };

    static constexpr std::size_t factor_floats(int size)
    {
        return std::size_t(size) * (size + 1 + 2 * riders) / 2 * cell;
    }

    HWY_INLINE void solve(int count, products* out) const
    {
        for (int v = 0; size % 2 && v < count; v++)
            first_column(v);
        for (int j = size % 2; j < size; j += 2)
            two_columns(j, count);
        for (int v = 0; v < count; v++)
            multiply_riders(v, out[v]);
    }

    int size;
    const float* const* rows;    //!< K[i][j] is the planar row j before rows[i]
    const float* const* entries; //!< A planar row for each [column][rider]
    int first_lane;
    int stride;
    float least_pivot;
    float* factor; //!< Scratch for each member's L, packed row by row

private:
    //! The entries of two neighbouring columns in one row.
    struct two {
        HWY_INLINE two(cvec first, cvec second) : left(first), right(second) {}

        cvec left;
        cvec right;
    };

    HWY_INLINE float* factor_row(int v, int i) const
    {
        return factor + v * factor_floats(size) + std::size_t(i) * (i + 1) / 2 * cell;
    }
    HWY_INLINE cvec get(const float* row, int v) const
    {
        return cload(row + first_lane + v * lanes, stride);
    }
    HWY_INLINE cvec covariance(int v, int i, int j) const
    {
        return get(rows[i] - 2 * j * stride, v);
    }
    //! A rider x enters as the row xᴴ, and the covariance below is stored as that.
    HWY_INLINE cvec riding(int v, int which, int j) const
    {
        const cvec entry = get(entries[j * riders + which], v);
        return which == below ? entry : conj(entry);
    }
    HWY_INLINE vec inverse_root(vec pivot) const
    {
        return all(1) / hn::Sqrt(hn::Max(pivot, all(least_pivot)));
    }

    //! sum - a·conj(b)
    static HWY_INLINE cvec sub_conj_product(cvec sum, cvec a, cvec b)
    {
        return { hn::NegMulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
                 hn::MulAdd(a.re, b.im, hn::NegMulAdd(a.im, b.re, sum.im)) };
    }

    HWY_INLINE void first_column(int v) const
    {
        const vec inverse = inverse_root(covariance(v, 0, 0).re);
        for (int i = 1; i < size; i++)
            cstore(scale(covariance(v, i, 0), inverse), factor_row(v, i));
        for (int which = 0; which < riders; which++)
            cstore(scale(riding(v, which, 0), inverse),
                   factor_row(v, size) + which * size * cell);
    }

    static HWY_INLINE gram gram_of_rows(const float* x, const float* y, int columns)
    {
        cvec xx = czero(), yy = czero(), by_re = czero(), by_im = czero();
        for (int k = 0; k < columns; k++) {
            const cvec a = cload(x + k * cell), b = cload(y + k * cell);
            xx = { hn::MulAdd(a.re, a.re, xx.re), hn::MulAdd(a.im, a.im, xx.im) };
            yy = { hn::MulAdd(b.re, b.re, yy.re), hn::MulAdd(b.im, b.im, yy.im) };
            by_re = add_scaled(by_re, b, a.re);
            by_im = add_scaled(by_im, b, a.im);
        }
        gram sums;
        sums.xx = xx.re + xx.im;
        sums.yy = yy.re + yy.im;
        sums.yx = { by_re.re + by_im.im, by_re.im - by_im.re };
        return sums;
    }

    HWY_INLINE void multiply_riders(int v, products& out) const
    {
        const int length = size * cell;
        const float* const row = factor_row(v, size);
        out.above_g0 = gram_of_rows(row + above * length, row + g0 * length, size);
        out.below_g1 = gram_of_rows(row + below * length, row + g1 * length, size);
        two by_e(czero(), czero()), by_g0(czero(), czero()), rest(czero(), czero());
        for (int k = 0; k < length; k += cell) {
            const cvec a = cload(row + e * length + k), b = cload(row + g0 * length + k);
            const cvec x = cload(row + below * length + k),
                       y = cload(row + g1 * length + k);
            by_e = { add_conj_product(by_e.left, a, x),
                     add_conj_product(by_e.right, a, y) };
            by_g0 = { add_conj_product(by_g0.left, b, x),
                      add_conj_product(by_g0.right, b, y) };
        }
        out.e_below = by_e.left;
        out.e_g1 = by_e.right;
        out.g0_below = by_g0.left;
        out.g0_g1 = by_g0.right;
        for (int k = 0; k < length; k += cell) {
            const cvec a = cload(row + e * length + k);
            rest = { add_conj_product(rest.left, a, cload(row + above * length + k)),
                     add_conj_product(rest.right, a, cload(row + g0 * length + k)) };
        }
        out.e_above = rest.left;
        out.e_g0 = rest.right;
    }

    HWY_INLINE void two_columns(int j, int count) const
    {
        // L's tile on the diagonal, with the diagonal itself inverted.
        gram pivots[batch];
        for (int v = 0; v < count; v++) {
            const gram known = gram_of_rows(factor_row(v, j), factor_row(v, j + 1), j);
            pivots[v].xx = inverse_root(covariance(v, j, j).re - known.xx);
            pivots[v].yx = sub(covariance(v, j + 1, j), known.yx);
            pivots[v].yy = covariance(v, j + 1, j + 1).re - known.yy;
        }
        for (int v = 0; v < count; v++) {
            gram& p = pivots[v];
            p.yx = scale(p.yx, p.xx);
            p.yy = inverse_root(p.yy - norm(p.yx));
        }
        for (int v = 0; v < count; v++) {
            const float* const own = factor_row(v, j);
            const auto of_k = [&](int i) HWY_ATTR {
                return two(covariance(v, i, j), covariance(v, i, j + 1));
            };
            const auto of_rider = [&](int which) HWY_ATTR {
                return two(riding(v, which, j), riding(v, which, j + 1));
            };
            float* row = factor_row(v, j + 2);
            for (int i = j + 2; i < size; row += (2 * i + 3) * cell, i += 2)
                tile(of_k(i), of_k(i + 1), row, row + (i + 1) * cell, own, j, pivots[v]);
            const int length = size * cell;
            for (int which : { above, below })
                tile(of_rider(which),
                     of_rider(which + 1),
                     row + which * length,
                     row + (which + 1) * length,
                     own,
                     j,
                     pivots[v]);
            two last = of_rider(e);
            for (int k = 0; k < j; k++)
                eliminate(last, row + e * length, own, j, k);
            finish(last, pivots[v], row + e * length + j * cell);
        }
    }

    //! Takes column k's part from a row's entries in columns j and j + 1.
    static HWY_INLINE void
    eliminate(two& sums, const float* row, const float* own, int j, int k)
    {
        const cvec entry = cload(row + k * cell);
        sums.left = sub_conj_product(sums.left, entry, cload(own + k * cell));
        sums.right = sub_conj_product(sums.right, entry, cload(own + (j + 1 + k) * cell));
    }

    static HWY_INLINE void tile(two a,
                                two b,
                                float* upper,
                                float* lower,
                                const float* own,
                                int j,
                                const gram& pivots)
    {
        for (int k = 0; k < j; k++) {
            eliminate(a, upper, own, j, k);
            eliminate(b, lower, own, j, k);
        }
        finish(a, pivots, upper + j * cell);
        finish(b, pivots, lower + j * cell);
    }

    //! Divides by the tile on the diagonal.
    static HWY_INLINE void finish(two sums, const gram& pivots, float* to)
    {
        const cvec left = scale(sums.left, pivots.xx);
        cstore(left, to);
        cstore(scale(sub_conj_product(sums.right, left, pivots.yx), pivots.yy),
               to + cell);
    }
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
