// SPDX-License-Identifier: GPL-3.0-or-later
// The MMSE filter of the paper's window. Included once for each SIMD target.
#if defined(ODDM_MMSE_WINDOW_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_MMSE_WINDOW_INL_H
#undef ODDM_MMSE_WINDOW_INL_H
#else
#define ODDM_MMSE_WINDOW_INL_H
#endif

#include "row_ops-inl.h"
#include "window_cholesky-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

/*!
 * mu = gᴴ·C⁻¹·g and gᴴ·C⁻¹·e for two sent rows in turn, on one branch and for all slots.
 * C = G·V·Gᴴ + σ²·I is the covariance of the l_max + 1 received rows that a sent row
 * reaches, g is that row's response there, and e is the residual.
 *
 * The two windows share l_max rows, whose covariance K is factored once. Each adds its
 * own row, above or below K, through a Schur complement. Between the two, the first sent
 * row's variance grows by δ and its mean by Δ. That adds δ·g0·g0ᴴ to K and takes Δ·g0
 * from e, so by Sherman and Morrison every product xᴴ·K⁻¹·y changes only through products
 * with g0.
 *
 * The covariance slides. A received row enters once, computed from the variances of that
 * moment, and takes the rank-1 changes of the next rows. So rounding errors do not pile
 * up.
 */
class mmse_window
{
    using cholesky = window_cholesky;

public:
    //! Whether two rows can be solved at once: neither may meet itself in their windows.
    static bool pairs_rows(const soft_frame& f) { return f.span() + 1 < f.m; }

    explicit mmse_window(int n)
        : d_band(n),
          d_work(n, 2),
          d_spare(n),
          d_products((n + lanes - 1) / lanes * sizeof(cholesky::products))
    {
    }

    //! Builds the windows of a row and the next from nothing.
    void start(const soft_frame& f, int row)
    {
        d_span = f.span();
        d_band.resize((d_span + 2) * (d_span + 1));
        d_band.clear();
        d_spare.resize(d_span + 2);
        d_factor.resize(cholesky::batch * cholesky::factor_floats(d_span));
        d_rows.resize(d_span + 2);
        d_entries.assign((d_span + 2) * cholesky::riders, d_work[zeros]);

        const std::vector<int>& delays = f.delays();
        std::vector<bool> seen(d_span + 1);
        d_adds.clear();
        for (std::size_t a = 0; a < delays.size(); a++)
            for (std::size_t b = 0; b < a; b++) {
                d_adds.push_back(seen[delays[a] - delays[b]]);
                seen[delays[a] - delays[b]] = true;
            }
        d_first = 0;
        point_at_rows();
        for (int i = 0; i < d_span + 2; i++)
            fill_row(f, row, i);
    }

    //! Moves on by two from `row`. Its variance and the next have grown by these changes.
    void slide(const soft_frame& f, int row, float first_change, float second_change)
    {
        add_variance(f, row, 0, first_change);
        add_variance(f, row, 1, second_change);
        d_first = (d_first + 2) % (d_span + 2);
        point_at_rows();
        fill_row(f, row + 2, d_span);
        fill_row(f, row + 2, d_span + 1);
    }

    //! The work that `row` and the next share. first() and second() then give the
    //! results.
    HWY_NOINLINE void solve(const soft_frame& f, int row, const residual_rows& residual)
    {
        const row_channel& channel = f.branches[0].channel;
        for (int k = 0; k < channel.count(); k++) {
            entry(channel.delays()[k], cholesky::g0) = channel.tap(row, k);
            entry(channel.delays()[k] + 1, cholesky::g1) = channel.tap(row + 1, k);
        }
        for (int i = 0; i < d_span + 2; i++)
            entry(i, cholesky::e) = residual.extended(0, row + i, d_spare, i);
        for (int i = 1; i <= d_span; i++) {
            entry(i, cholesky::above) = covariance(i, 0);
            entry(i, cholesky::below) = covariance(d_span + 1, i);
        }
        const int vectors = (f.n + lanes - 1) / lanes;
        for (int v = 0; v < vectors; v += cholesky::batch)
            cholesky{ d_span,   &d_rows[1],  &entry(1, 0),   v * lanes,
                      f.stride, f.noise_var, d_factor.data() }
                .solve(std::min(cholesky::batch, vectors - v), &products_at(v * lanes));
    }

    HWY_INLINE void first(const soft_frame& f, int lane, vec& mu, cvec& filtered)
    {
        const cholesky::products& p = products_at(lane);
        add_row(f, lane, 0, cholesky::g0, p.above_g0, p.e_above, p.e_g0, mu, filtered);
    }

    //! After the first row's variance and mean have grown by these changes.
    HWY_INLINE void second(const soft_frame& f,
                           int lane,
                           float variance_change,
                           const float* mean_change,
                           vec& mu,
                           cvec& filtered)
    {
        const cholesky::products& p = products_at(lane);
        const cvec moved = conj(cload(mean_change + lane, f.stride));
        const vec g0_g0 = p.above_g0.yy, delta = all(variance_change);
        // The divisor is positive but for rounding, since K stays a covariance.
        const vec weight = delta / hn::Max(hn::MulAdd(delta, g0_g0, all(1)), all(1e-7f));
        const cvec e_g0 = sub(p.e_g0, scale(moved, g0_g0));
        const cvec taken = add_scaled(moved, e_g0, weight);

        cholesky::gram own = p.below_g1;
        own.xx = hn::NegMulAdd(weight, norm(p.g0_below), own.xx);
        own.yy = hn::NegMulAdd(weight, norm(p.g0_g1), own.yy);
        own.yx = sub_product(own.yx, scale(conj(p.g0_g1), weight), p.g0_below);
        add_row(f,
                lane,
                d_span + 1,
                cholesky::g1,
                own,
                sub_product(p.e_below, taken, p.g0_below),
                sub_product(p.e_g1, taken, p.g0_g1),
                mu,
                filtered);
    }

private:
    enum work_row { zeros, scaled };

    HWY_INLINE cholesky::products& products_at(int lane)
    {
        return reinterpret_cast<cholesky::products*>(d_products.data())[lane / lanes];
    }

    //! Received row i's part of a rider.
    HWY_INLINE const float*& entry(int i, int rider)
    {
        return d_entries[i * cholesky::riders + rider];
    }

    //! For j <= i <= j + l_max.
    HWY_INLINE float* covariance(int i, int j) const
    {
        return d_rows[i] - (j - 1) * 2 * d_band.stride();
    }

    //! The band is a ring of received rows, each stored from its diagonal backwards.
    HWY_INLINE void point_at_rows()
    {
        for (int i = 0, slot = d_first; i < d_span + 2;
             i++, slot = slot == d_span + 1 ? 0 : slot + 1)
            d_rows[i] = d_band[slot * (d_span + 1)] + (i - 1) * 2 * d_band.stride();
    }

    /*!
     * Widens the products with K⁻¹ by received row i, whose covariance with K's rows is
     * c. `own` is of c and the response g.
     */
    HWY_INLINE void add_row(const soft_frame& f,
                            int lane,
                            int i,
                            int response,
                            const cholesky::gram& own,
                            cvec e_c,
                            cvec e_g,
                            vec& mu,
                            cvec& filtered)
    {
        const vec pivot =
            hn::Max(load(covariance(i, i) + lane) - own.xx, all(f.noise_var));
        const cvec g = sub(cload(entry(i, response) + lane, f.stride), conj(own.yx));
        const cvec e = sub(cload(entry(i, cholesky::e) + lane, f.stride), conj(e_c));
        const cvec weighted = scale(g, all(1) / pivot);
        mu = hn::MulAdd(weighted.re, g.re, hn::MulAdd(weighted.im, g.im, own.yy));
        filtered = add_conj_product(conj(e_g), e, weighted);
    }

    //! to = a·conj(b) along planar rows, or that more than it was.
    template <bool adds>
    static HWY_INLINE void
    multiply(const float* a, const float* b, float* to, std::ptrdiff_t stride)
    {
        for (std::ptrdiff_t first = 0; first < stride; first += max_lanes)
#pragma GCC unroll 4
            for (int i = 0; i < max_lanes; i += lanes) {
                const std::ptrdiff_t at = first + i;
                cstore(add_conj_product(adds ? cload(to + at, stride) : czero(),
                                        cload(a + at, stride),
                                        cload(b + at, stride)),
                       to + at,
                       stride);
            }
    }

    //! The rank-1 change of sent row `row + offset`, on the received rows that stay.
    HWY_INLINE void add_variance(const soft_frame& f, int row, int offset, float change)
    {
        // Members are copied to locals here and below, since a vector's store may alias
        // them.
        const int* const delays = f.delays().data();
        const int count = int(f.delays().size()), stride = f.stride;
        const float* const taps = f.branches[0].channel.tap(row + offset, 0);
        float* const gb = d_work[scaled];
        for (int b = 0; change != 0 && b < count; b++) {
            if (offset + delays[b] < 2)
                continue;
            for (int at = 0; at < 2 * stride; at += lanes)
                store(load(taps + 2 * b * stride + at) * all(change), gb + at);
            for (int a = b; a < count; a++)
                multiply<true>(taps + 2 * a * stride,
                               gb,
                               covariance(offset + delays[a], offset + delays[b]),
                               stride);
        }
    }

    //! Computes received row `row + i`. Entries that no two taps make stay zero.
    HWY_INLINE void fill_row(const soft_frame& f, int row, int i)
    {
        const int* const delays = f.delays().data();
        const int count = int(f.delays().size()), stride = f.stride, m = f.m;
        const float* const own_taps = f.branches[0].channel.tap(row + i, 0);
        const uint8_t* adds = d_adds.data();
        const vec noise = all(f.noise_var);
        float *const diagonal = covariance(i, i), *const ga = d_work[scaled];
        for (int a = 0; a < count; a++) {
            const int sent = row + i - delays[a];
            const vec variance =
                all(f.variance[sent >= 0 && sent < m ? sent : wrap(sent, m)]);
            const float* const taps = own_taps - 2 * delays[a] * count * stride;
            for (int lane = 0; lane < stride; lane += lanes) {
                const cvec g = cload(taps + 2 * a * stride + lane, stride),
                           x = scale(g, variance);
                const vec power = a ? load(diagonal + lane) : noise;
                cstore(x, ga + lane, stride);
                store(hn::MulAdd(x.re, g.re, hn::MulAdd(x.im, g.im, power)),
                      diagonal + lane);
            }
            for (int b = 0; b < a; b++) {
                float* const to = diagonal + 2 * (delays[a] - delays[b]) * stride;
                if (*adds++)
                    multiply<true>(ga, taps + 2 * b * stride, to, stride);
                else
                    multiply<false>(ga, taps + 2 * b * stride, to, stride);
            }
        }
    }

    int d_span = 0;
    int d_first = 0;
    planar_rows d_band;
    planar_rows d_work;
    planar_rows d_spare;
    std::vector<float*> d_rows;          //!< Each received row's covariance with row 1
    std::vector<const float*> d_entries; //!< [received row][rider]
    std::vector<uint8_t> d_adds; //!< By pair of taps: an earlier pair lies as far apart
    aligned_vector<float> d_factor;
    aligned_vector<char> d_products; //!< Raw, since std:: cannot construct SIMD types
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
