// SPDX-License-Identifier: GPL-3.0-or-later
// The solve behind the paper's MMSE filter. Included once for each SIMD target.
#if defined(ODDM_WINDOW_CHOLESKY_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_WINDOW_CHOLESKY_INL_H
#undef ODDM_WINDOW_CHOLESKY_INL_H
#else
#define ODDM_WINDOW_CHOLESKY_INL_H
#endif

#include "core/simd-inl.h"

#include <utility>

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

/*!
 * Products xᴴ·K⁻¹·y of five vectors, for `ways` SIMD vectors of lanes. The five ride as
 * more rows through K = L·Lᴴ, so no inverse and no back-solve is needed.
 *
 * L is made row by row, each by forward substitution with the rows before it. A panel of
 * the row's columns stays in registers meanwhile, so an entry is stored once and two
 * multiply-adds take one load. The code for each width of panel is fully unrolled.
 */
class window_cholesky
{
public:
    //! The floats of one complex entry.
    static constexpr int cell = 2 * lanes;
    //! With 32 registers two vectors take turns, so that neither waits for its own steps.
    static constexpr int most_ways = HWY_ARCH_X86 && HWY_TARGET > HWY_AVX3 ? 1 : 2;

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

    //! A row whose entries lie apart.
    struct row {
        HWY_INLINE cvec get(int j, int way) const
        {
            const float* const at = entries[j] + (first + way * step);
            return { load(at), hn::Xor(load(at + imag), all(flips[j])) };
        }
        row from(int j) const { return { entries + j, flips + j, first, step, imag }; }

        const float* const* entries;
        const float* flips;   //!< -0 for an entry that is stored conjugated, or 0
        std::ptrdiff_t first; //!< From an entry's address to its first vector
        std::ptrdiff_t step;  //!< From there to the next
        std::ptrdiff_t imag;  //!< From a real part to its imaginary one
    };

    /*!
     * Says with how many zeros each row of K starts, and after them each rider. L starts
     * with as many, which cost nothing.
     */
    void reset(std::vector<int> zeros)
    {
        d_zeros = std::move(zeros);
        d_size = int(d_zeros.size()) - riders;
        d_riders = panel_start((d_size + panel - 1) / panel);
        d_factor.assign(d_riders + d_size * column, 0);
        d_steps.clear();
        d_first_steps.assign(1, 0);
        for (int i = 0; i < d_size + riders; i++) {
            const int first = d_zeros[i], last = std::min(i, d_size);
            const int own = i < d_size ? row_start(i) : d_riders + (i - d_size) * entry;
            for (int j = first, end; j < last; j = end) {
                end = std::min(j - j % panel + panel, last);
                d_steps.push_back({ end - j,
                                    j,
                                    j - first,
                                    row_start(j) + first * column,
                                    own + first * column });
            }
            d_first_steps.push_back(int(d_steps.size()));
        }
    }

    //! Takes row i of K, up to its diagonal. Rows come in rising order.
    template <int ways>
    HWY_INLINE void factor(int i, const row& entries, float least_pivot)
    {
        vec power[ways];
        substitute(i, entries, power);
        float* const diagonal = &d_factor[row_start(i) + i * column];
        for (int w = 0; w < ways; w++)
            store(
                inverse_root(hn::Max(entries.get(i, w).re - power[w], all(least_pivot))),
                diagonal + w * cell);
    }

    //! Takes each rider x as the row xᴴ, after all rows of K.
    template <int ways>
    HWY_INLINE void ride(const row (&rows)[riders], products* out)
    {
        vec power[riders][ways];
        for (int x = 0; x < riders; x++)
            substitute(d_size + x, rows[x], power[x]);
        for (int w = 0; w < ways; w++) {
            products& p = out[w];
            p.above_g0.xx = power[above][w];
            p.above_g0.yy = power[g0][w];
            p.below_g1.xx = power[below][w];
            p.below_g1.yy = power[g1][w];
        }
        cvec of_e[ways][2], of_g0[ways][3], of_g1[ways][3];
        multiply<e, above, below>(of_e);
        for (int w = 0; w < ways; w++) {
            out[w].e_above = of_e[w][0];
            out[w].e_below = of_e[w][1];
        }
        multiply<g0, above, below, e>(of_g0);
        for (int w = 0; w < ways; w++) {
            out[w].above_g0.yx = of_g0[w][0];
            out[w].g0_below = of_g0[w][1];
            out[w].e_g0 = conj(of_g0[w][2]);
        }
        multiply<g1, below, g0, e>(of_g1);
        for (int w = 0; w < ways; w++) {
            out[w].below_g1.yx = of_g1[w][0];
            out[w].g0_g1 = conj(of_g1[w][1]);
            out[w].e_g1 = conj(of_g1[w][2]);
        }
    }

private:
    /*
     * L is stored in panels of rows, each as [column][row][way], with 1/L[i][i] in place
     * of L[i][i]. The riders are its last panel.
     */
    static constexpr int panel = 5;
    static constexpr int entry = most_ways * cell;
    static constexpr int column = panel * entry;
    static_assert(panel >= riders);

    static constexpr int panel_start(int index)
    {
        return index * (index + 1) / 2 * panel * column;
    }
    static constexpr int row_start(unsigned i)
    {
        return panel_start(i / panel) + i % panel * entry;
    }

    //! The columns of one row that lie in one panel.
    struct step {
        int width;
        int first_column;
        int done; //!< The columns before them that are not zero
        int rows; //!< Where the panel's rows start in d_factor, at the first such column
        int own;  //!< Likewise for the row
    };

    static HWY_INLINE vec inverse_root(vec x)
    {
#if HWY_TARGET == HWY_AVX3
        // The next row waits for this. One Newton step takes 14 bits to all 24.
        const vec guess = hn::ApproximateReciprocalSqrt(x);
        return hn::MulAdd(
            guess * all(0.5f), hn::NegMulAdd(x * guess, guess, all(1)), guess);
#else
        return all(1) / hn::Sqrt(x);
#endif
    }

    //! sum - a·conj(b)
    static HWY_INLINE cvec sub_conj_product(cvec sum, cvec a, cvec b)
    {
        return { hn::NegMulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, sum.re)),
                 hn::MulAdd(a.re, b.im, hn::NegMulAdd(a.im, b.re, sum.im)) };
    }

    //! Solves x·Lᴴ = entries for a step's columns of x, and adds their |x|² to `power`.
    template <int width, int ways>
    HWY_INLINE void
    substitute_panel(const step& s, const row& entries, vec (&power)[ways])
    {
        const float* rows = d_factor.data() + s.rows;
        float* x = d_factor.data() + s.own;
        cvec rest[width][ways], known[ways];
        const auto eliminate = [&](int from) HWY_ATTR {
#pragma GCC unroll 5
            for (int k = from; k < width; k++)
                for (int w = 0; w < ways; w++)
                    rest[k][w] = sub_conj_product(
                        rest[k][w], known[w], cload(rows + k * entry + w * cell));
            rows += column;
            x += column;
        };
        for (int k = 0; k < width; k++)
            for (int w = 0; w < ways; w++)
                rest[k][w] = entries.get(s.first_column + k, w);
        for (int j = s.done; j > 0; j--) {
            for (int w = 0; w < ways; w++)
                known[w] = cload(x + w * cell);
            eliminate(0);
        }
#pragma GCC unroll 5
        for (int j = 0; j < width; j++) {
            for (int w = 0; w < ways; w++) {
                known[w] = scale(rest[j][w], load(rows + j * entry + w * cell));
                cstore(known[w], x + w * cell);
            }
            eliminate(j + 1);
            for (int w = 0; w < ways; w++)
                power[w] = add_norm(power[w], known[w]);
        }
    }

    //! The same for all columns of row or rider i.
    template <int ways>
    HWY_INLINE void substitute(int i, const row& entries, vec (&power)[ways])
    {
        for (vec& sum : power)
            sum = zero();
        const step* const last = d_steps.data() + d_first_steps[i + 1];
        for (const step* s = d_steps.data() + d_first_steps[i]; s != last; s++)
            switch (s->width) {
            case 1:
                substitute_panel<1>(*s, entries, power);
                break;
            case 2:
                substitute_panel<2>(*s, entries, power);
                break;
            case 3:
                substitute_panel<3>(*s, entries, power);
                break;
            case 4:
                substitute_panel<4>(*s, entries, power);
                break;
            default:
                substitute_panel<panel>(*s, entries, power);
            }
    }

    //! xᴴ·K⁻¹·y for each way and y.
    template <rider x, rider... y, int ways>
    HWY_INLINE void multiply(cvec (&sums)[ways][sizeof...(y)]) const
    {
        constexpr rider others[] = { y... };
        for (auto& of_way : sums)
            for (cvec& sum : of_way)
                sum = czero();
        for (int j = d_zeros[d_size + x]; j < d_size; j++)
            for (int w = 0; w < ways; w++) {
                const float* const at =
                    d_factor.data() + d_riders + j * column + w * cell;
                const cvec own = cload(at + x * entry);
                for (std::size_t k = 0; k < sizeof...(y); k++)
                    sums[w][k] =
                        add_conj_product(sums[w][k], own, cload(at + others[k] * entry));
            }
    }

    int d_size = 0;
    int d_riders = 0; //!< Where their panel starts
    std::vector<int> d_zeros;
    std::vector<step> d_steps;
    std::vector<int> d_first_steps; //!< By row
    aligned_vector<float> d_factor;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
