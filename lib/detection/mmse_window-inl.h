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

#include <hwy/cache_control.h>

#include <numeric>
#include <tuple>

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
 * K's rows may be eliminated in any order. Those that the two responses miss go first,
 * because a row's leading zeros cost nothing. On EVA that saves a fifth of the work.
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
        : d_vectors((n + lanes - 1) / lanes),
          d_zeros(n, 1),
          d_spare(n),
          d_products(d_vectors * sizeof(cholesky::products))
    {
    }

    //! Builds the windows of a row and the next from nothing, and does the work that they
    //! share. first() and second() then give the results.
    void start(const soft_frame& f, int row, const residual_rows& residual)
    {
        if (f.span() != d_span || f.delays() != d_delays)
            plan(f);
        point_at_riders(f, row, residual);
        for (int v = 0; v < d_vectors; v++) {
            for (int i = 0; i < d_span + 2; i++)
                fill_row<1>(f, row, i, v);
            solve<1>(f, row, v);
        }
    }

    //! The same for two rows after `row`. Its variance and the next have grown by these
    //! changes.
    HWY_NOINLINE void slide(const soft_frame& f,
                            int row,
                            const residual_rows& residual,
                            float first_change,
                            float second_change)
    {
        turn_ring(d_diagonals);
        turn_ring(d_covariances);
        point_at_riders(f, row + 2, residual);
        int v = 0;
        for (; v + together <= d_vectors; v += together)
            slide_vectors<together>(f, row + 2, first_change, second_change, v);
        for (; v < d_vectors; v++)
            slide_vectors<1>(f, row + 2, first_change, second_change, v);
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
    static constexpr int cell = cholesky::cell;

    //! Vectors of lanes that share the work of finding the covariance's entries.
    static constexpr int together = lanes > 4 ? 2 : 4;

    //! Two taps, in the order of their later one and then of their earlier one.
    struct tap_pair {
        int offset; //!< Of their product, from the diagonal
        bool adds;  //!< An earlier pair lies as far apart
    };

    HWY_INLINE cholesky::products& products_at(int lane)
    {
        return reinterpret_cast<cholesky::products*>(d_products.data())[lane / lanes];
    }

    //! Received row i's part of g0, g1 or e.
    HWY_INLINE const float*& entry(int i, int rider)
    {
        return d_planar[rider * (d_span + 2) + d_position[i]];
    }

    //! Chooses the order of K's rows for the channel's delays, and lists the entries.
    void plan(const soft_frame& f)
    {
        const int span = d_span = f.span();
        d_delays = f.delays();
        d_band_floats = (span + 2) * (span + 1) * cell;
        d_band.assign(std::size_t(d_vectors) * d_band_floats, 0);
        d_spare.resize(span + 2);
        d_planar.assign((span + 2) * cholesky::riders, d_zeros[0]);
        d_conjugated.assign(span, -0.0f);
        d_diagonals.clear();
        for (int i = 0; i < span + 2; i++)
            d_diagonals.push_back(&d_band[(i * (span + 1) + span) * cell]);

        std::vector<bool> coupled(span + 1); // by how far two received rows lie apart
        d_pairs.clear();
        for (std::size_t a = 0; a < d_delays.size(); a++)
            for (std::size_t b = 0; b < a; b++) {
                const int apart = d_delays[a] - d_delays[b];
                d_pairs.push_back({ -apart * cell, coupled[apart] });
                coupled[apart] = true;
            }
        coupled[0] = true;

        const auto has_tap = [&](int delay) {
            return f.branches[0].channel.index_of(delay) >= 0;
        };
        const auto rank = [&](int i) {
            return std::tuple(has_tap(i - 1), has_tap(i), bool(coupled[span + 1 - i]), i);
        };
        std::vector<int> order(span);
        std::iota(order.begin(), order.end(), 1);
        std::sort(
            order.begin(), order.end(), [&](int a, int b) { return rank(a) < rank(b); });
        d_position.assign(span + 2, span);
        d_position.back() = span + 1;
        for (int j = 0; j < span; j++)
            d_position[order[j]] = j;

        const auto first_of = [&](auto is_not_zero) {
            return int(std::find_if(order.begin(), order.end(), is_not_zero) -
                       order.begin());
        };
        d_covariances.clear();
        d_flips.clear();
        // Lists a received row's first covariances, and counts their leading zeros.
        const auto list = [&](int i, int count) {
            for (int j = 0; j < count; j++) {
                d_covariances.push_back(d_diagonals[std::max(i, order[j])] -
                                        std::abs(i - order[j]) * cell);
                d_flips.push_back(i < order[j] ? -0.0f : 0.0f);
            }
            return first_of(
                [&](int other) { return bool(coupled[std::abs(i - other)]); });
        };
        std::vector<int> zeros(span + cholesky::riders);
        for (int j = 0; j < span; j++)
            zeros[j] = list(order[j], j + 1);
        zeros[span + cholesky::above] = list(0, span);
        zeros[span + cholesky::below] = list(span + 1, span);
        zeros[span + cholesky::g0] = first_of(has_tap);
        zeros[span + cholesky::g1] = first_of([&](int i) { return has_tap(i - 1); });
        d_cholesky.reset(std::move(zeros));
    }

    //! Received row i's own variance. Its covariances with earlier rows lie before it.
    HWY_INLINE float* diagonal(int i, int v) const
    {
        return d_diagonals[i] + std::size_t(v) * d_band_floats;
    }

    HWY_INLINE void
    point_at_riders(const soft_frame& f, int row, const residual_rows& residual)
    {
        const row_channel& channel = f.branches[0].channel;
        const int count = channel.count(), span = d_span, step = 2 * f.stride;
        const float* tap = channel.tap(row, 0);
        for (const int delay : channel.delays()) {
            entry(delay, cholesky::g0) = tap;
            entry(delay + 1, cholesky::g1) = tap + count * step;
            tap += step;
        }
        const float* const own = residual[0][row];
        const int inside = std::min(span + 2, f.m - row);
        for (int i = 0; i < inside; i++)
            entry(i, cholesky::e) = own + i * step;
        for (int i = inside; i < span + 2; i++)
            entry(i, cholesky::e) = residual.extended(0, row + i, d_spare, i);
    }

    //! Moves each place in the band two received rows on.
    HWY_INLINE void turn_ring(std::vector<float*>& places)
    {
        const std::ptrdiff_t forth = 2 * (d_span + 1) * cell,
                             back = forth - d_band_floats;
        const float* const last_two = d_band.data() - back;
        for (float*& at : places)
            at += at < last_two ? forth : back;
    }

    template <int ways>
    HWY_INLINE void slide_vectors(
        const soft_frame& f, int row, float first_change, float second_change, int first)
    {
        add_variance<ways>(f, row, 2, first_change, first);
        add_variance<ways>(f, row, 1, second_change, first);
        for (int i = d_span; i < d_span + 2; i++)
            fill_row<ways>(f, row, i, first);
        constexpr int at_once = std::min(ways, cholesky::most_ways);
        for (int v = first; v < first + ways; v += at_once)
            solve<at_once>(f, row, v);
    }

    //! Fetches a share of two rows' taps, which arrive while the solve computes.
    HWY_INLINE void prefetch(const soft_frame& f, int row, int v) const
    {
        constexpr int line = 64 / sizeof(float);
        const int share = 4 * lanes * int(f.delays().size());
        const float* const taps = f.branches[0].channel.tap(row, 0) + v * share;
        for (int at = 0; at < share; at += line)
            hwy::Prefetch(taps + at);
    }

    template <int ways>
    HWY_NOINLINE void solve(const soft_frame& f, int row, int v)
    {
        const int span = d_span;
        cholesky::row in_band{
            d_covariances.data(), d_flips.data(), v * d_band_floats, d_band_floats, lanes
        };
        for (int i = 0; i < span; in_band = in_band.from(++i))
            d_cholesky.factor<ways>(i, in_band, f.noise_var);
        for (int w = 0; w < ways; w++)
            prefetch(f, row + span + 2, v + w);
        const auto planar = [&](cholesky::rider x) {
            return cholesky::row{ d_planar.data() + x * (span + 2),
                                  d_conjugated.data(),
                                  v * lanes,
                                  lanes,
                                  f.stride };
        };
        d_cholesky.ride<ways>({ in_band,
                                planar(cholesky::g0),
                                in_band.from(span),
                                planar(cholesky::g1),
                                planar(cholesky::e) },
                              &products_at(v * lanes));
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
            hn::Max(load(diagonal(i, lane / lanes)) - own.xx, all(f.noise_var));
        const cvec g = sub(cload(entry(i, response) + lane, f.stride), conj(own.yx));
        const cvec e = sub(cload(entry(i, cholesky::e) + lane, f.stride), conj(e_c));
        const cvec weighted = scale(g, all(1) / pivot);
        mu = hn::MulAdd(weighted.re, g.re, hn::MulAdd(weighted.im, g.im, own.yy));
        filtered = add_conj_product(conj(e_g), e, weighted);
    }

    //! The rank-1 change of the sent row that lies `back` rows before `row`, in `ways`
    //! vectors from v on.
    template <int ways>
    HWY_INLINE void
    add_variance(const soft_frame& f, int row, int back, float change, int v)
    {
        // Members are copied to locals here and below, since a vector's store may alias
        // them.
        const int* const delays = d_delays.data();
        const std::ptrdiff_t count = d_delays.size(), stride = f.stride,
                             band = d_band_floats;
        const float* const taps = f.branches[0].channel.tap(row - back, 0) + v * lanes;
        std::ptrdiff_t first = 0;
        while (first < count && delays[first] < back)
            first++;
        for (auto a = first; a < count; a++) {
            float* const own = diagonal(delays[a] - back, v);
            cvec x[ways];
            for (int w = 0; w < ways; w++) {
                const cvec g = cload(taps + 2 * a * stride + w * lanes, stride);
                x[w] = scale(g, all(change));
                store(add_real_product(load(own + w * band), x[w], g), own + w * band);
            }
            for (auto b = first; b < a; b++) {
                float* const to = own + (delays[b] - delays[a]) * cell;
                for (int w = 0; w < ways; w++)
                    cstore(add_conj_product(
                               cload(to + w * band),
                               x[w],
                               cload(taps + 2 * b * stride + w * lanes, stride)),
                           to + w * band);
            }
        }
    }

    //! Computes received row `row + i`. Entries that no two taps make stay zero.
    template <int ways>
    HWY_INLINE void fill_row(const soft_frame& f, int row, int i, int v)
    {
        const int* const delays = d_delays.data();
        const std::ptrdiff_t count = d_delays.size(), stride = f.stride,
                             band = d_band_floats;
        const int m = f.m;
        const float* const own_taps = f.branches[0].channel.tap(row + i, 0) + v * lanes;
        const float* const variances = f.variance.data();
        const tap_pair* pair = d_pairs.data();
        float* const own = diagonal(i, v);
        vec power[ways];
        for (vec& sum : power)
            sum = all(f.noise_var);
        for (std::ptrdiff_t a = 0; a < count; a++) {
            const int sent = row + i - delays[a];
            const vec variance =
                all(variances[sent >= 0 && sent < m ? sent : wrap(sent, m)]);
            const float* tap = own_taps - delays[a] * (2 * count * stride);
            cvec x[ways];
            for (int w = 0; w < ways; w++) {
                const cvec g = cload(tap + 2 * a * stride + w * lanes, stride);
                x[w] = scale(g, variance);
                power[w] = add_real_product(power[w], x[w], g);
            }
            for (const tap_pair* last = pair + a; pair != last;
                 pair++, tap += 2 * stride) {
                float* const to = own + pair->offset;
                const bool adds = pair->adds;
                for (int w = 0; w < ways; w++)
                    cstore(add_conj_product(adds ? cload(to + w * band) : czero(),
                                            x[w],
                                            cload(tap + w * lanes, stride)),
                           to + w * band);
            }
        }
        for (int w = 0; w < ways; w++)
            store(power[w], own + w * band);
    }

    //! sum + Re(a·conj(b))
    static HWY_INLINE vec add_real_product(vec sum, cvec a, cvec b)
    {
        return hn::MulAdd(a.re, b.re, hn::MulAdd(a.im, b.im, sum));
    }

    int d_vectors;
    int d_span = -1;
    std::vector<int> d_delays;
    std::vector<tap_pair> d_pairs;

    int d_band_floats = 0;
    aligned_vector<float> d_band; //!< For each vector of lanes, a ring of received rows
    std::vector<float*> d_diagonals; //!< By received row, in the first vector's ring

    // K's lower triangle in the order of elimination, then the rows above and below.
    std::vector<float*> d_covariances;
    std::vector<float> d_flips;

    std::vector<int> d_position; //!< By received row. K's come first, in that order.
    std::vector<const float*> d_planar; //!< [rider][position]
    std::vector<float> d_conjugated;
    planar_rows d_zeros;
    planar_rows d_spare;

    cholesky d_cholesky;
    aligned_vector<char> d_products; //!< Raw, since std:: cannot construct SIMD types
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
