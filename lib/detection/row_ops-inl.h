// SPDX-License-Identifier: GPL-3.0-or-later
// Steps on whole delay rows that the detectors share. Included once for each SIMD target.
#if defined(ODDM_ROW_OPS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_ROW_OPS_INL_H
#undef ODDM_ROW_OPS_INL_H
#else
#define ODDM_ROW_OPS_INL_H
#endif

#include "soft_frame.h"

#include "row_dft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

//! Keeps a sample that no tap carries from dividing by zero.
constexpr float least_gain = 1e-12f;

//! The mean of |x|² along a row.
HWY_INLINE float row_power(const float* x, int n)
{
    vec sum = zero();
    for (int lane = 0; lane < n; lane += lanes)
        sum = add_norm(sum, cload(x + lane, padded_lanes(n)));
    return total(sum) / n;
}

//! r - G·ŝ on every branch, kept up to date in place.
class residual_rows
{
public:
    explicit residual_rows(int m, int n) : d_m(m), d_n(n), d_spare(n, 2) {}

    void reset(const soft_frame& f)
    {
        d_rows.resize(f.branches.size(), planar_rows(d_n));
        for (int b = 0; b < f.branch_count(); b++)
            d_rows[b] = f.branches[b].received;
        for (int row = 0; row < d_m; row++)
            if (f.variance[row] != 1)
                cancel(f, row, f.mean[row]);
    }

    const planar_rows& operator[](int branch) const { return d_rows[branch]; }

    //! The mean of a row's |r - G·ŝ|² over slots and branches.
    float power(int row) const
    {
        float sum = 0;
        for (const planar_rows& rows : d_rows)
            sum += row_power(rows[row], d_n);
        return sum / float(d_rows.size());
    }

    //! Whether every received row is as close to the means as the noise and the variances
    //! allow. A row that is confident and wrong looks settled, but fails here.
    bool is_explained(const soft_frame& f) const
    {
        const float variance = *std::max_element(f.variance.begin(), f.variance.end());
        const float limit = (f.noise_var + variance) * (1 + 6 / std::sqrt(float(f.n)));
        for (int row = 0; row < d_m; row++)
            if (power(row) > limit)
                return false;
        return true;
    }

    //! A row that may lie beyond the frame. If it does, it is copied to spare[slot].
    HWY_INLINE const float*
    extended(int branch, int row, planar_rows& spare, int slot) const
    {
        if (row >= 0 && row < d_m)
            return d_rows[branch][row];
        spare.load_rotated(slot, d_rows[branch][wrap(row, d_m)], slots_ahead(row, d_m));
        return spare[slot];
    }

    /*!
     * For one vector of lanes, the matched filter's output gᴴ·e for a sent row, and its
     * gain gᴴ·g.
     */
    HWY_INLINE cvec match(const soft_frame& f, int row, int lane, vec& gain)
    {
        cvec sum = czero();
        gain = zero();
        for (int b = 0; b < f.branch_count(); b++) {
            const row_channel& channel = f.branches[b].channel;
            for (int k = 0; k < channel.count(); k++) {
                const cvec g = cload(channel.tap(row, k) + lane, f.stride);
                const float* e = extended(b, row + channel.delays()[k], d_spare, 0);
                sum = add_conj_product(sum, cload(e + lane, f.stride), g);
                gain = add_norm(gain, g);
            }
        }
        return sum;
    }

    //! Takes away what a change of one row's mean explains.
    void cancel(const soft_frame& f, int row, const float* change)
    {
        for (int b = 0; b < f.branch_count(); b++)
            cancel(f.branches[b].channel, row, change, d_rows[b]);
    }

private:
    HWY_INLINE void
    cancel(const row_channel& channel, int row, const float* change, planar_rows& rows)
    {
        if (row + channel.delays().back() >= d_m)
            return cancel_past_the_end(channel, row, change, rows);
        const std::ptrdiff_t stride = rows.stride(), n = d_n;
        const int *const first = channel.delays().data(), *const last =
                                                              first + channel.count();
        const float* const taps = channel.tap(row, 0);
        float* const own = rows[row];
        for (std::ptrdiff_t lane = 0; lane < n; lane += lanes) {
            const cvec x = cload(change + lane, stride);
            const float* gain = taps + lane;
            for (const int* delay = first; delay != last; delay++, gain += 2 * stride) {
                float* const e = own + lane + *delay * 2 * stride;
                cstore(sub_product(cload(e, stride), cload(gain, stride), x), e, stride);
            }
        }
    }

    HWY_NOINLINE void cancel_past_the_end(const row_channel& channel,
                                          int row,
                                          const float* change,
                                          planar_rows& rows)
    {
        const int stride = rows.stride();
        for (int k = 0; k < channel.count(); k++) {
            const int received_row = row + channel.delays()[k];
            const float *gain = channel.tap(row, k), *x = change;
            if (received_row >= d_m) {
                d_spare.load_rotated(0, gain, -(received_row / d_m));
                d_spare.load_rotated(1, x, -(received_row / d_m));
                gain = d_spare[0];
                x = d_spare[1];
            }
            float* e = rows[received_row < d_m ? received_row : received_row % d_m];
            for (int lane = 0; lane < d_n; lane += lanes)
                cstore(sub_product(cload(e + lane, stride),
                                   cload(gain + lane, stride),
                                   cload(x + lane, stride)),
                       e + lane,
                       stride);
        }
    }

    int d_m;
    int d_n;
    std::vector<planar_rows> d_rows;
    planar_rows d_spare;
};

//! Keeps an extrinsic variance finite where the demapper has learnt little.
constexpr float most_variance_ratio = 0.6f;

//! Turns a posterior variance into the extrinsic one, given the observation's. Returns
//! the share of the way from the posterior mean to the observation where the mean goes.
HWY_INLINE float make_extrinsic(float& variance, float observed_var)
{
    const float ratio = std::min(variance / observed_var, most_variance_ratio);
    variance = std::min(variance / (1 - ratio), 0.999f);
    return -ratio / (1 - ratio);
}

//! From a row's equalized time samples to its new mean and variance.
class row_feedback
{
public:
    explicit row_feedback(int n) : d_dft(n), d_rows(n, 2), d_symbols(n) {}

    /*!
     * Records the observation, whose error has variance var, and updates the beliefs.
     * A hard update takes the row's decisions as certain.
     */
    void
    update(soft_frame& f, int row, const float* equalized, float var, bool hard = false)
    {
        estimate(f, row, equalized, var, hard);
        adopt(f, row, equalized, 0);
    }

    void observe(soft_frame& f, int row, const float* equalized, float var)
    {
        d_dft.to_doppler(equalized, f.observed[row]);
        f.observed_var[row] = var;
    }

    //! The first half of update(), which leaves the mean as it was.
    void estimate(soft_frame& f, int row, const float* equalized, float var, bool hard)
    {
        observe(f, row, equalized, var);
        const row_content& content = f.content[row];
        if (hard) {
            const int blocks = f.n / content.scheme->block_len();
            d_bits.resize(blocks * content.scheme->bits_per_block());
            content.demapper().decide(
                f.observed[row], var, decision_rule::map, d_bits.data(), nullptr);
            content.scheme->map(d_bits.data(), blocks, d_symbols.data());
            d_rows.load(0, d_symbols.data());
            f.variance[row] = 0;
        } else {
            f.variance[row] =
                content.demapper().posterior(f.observed[row], var, d_rows[0]);
        }
        d_dft.to_time(d_rows[0], d_rows[0]);
    }

    //! Between the two halves, the mean squared distance from equalized to its estimate.
    float misfit(const soft_frame& f, const float* equalized) const
    {
        vec sum = zero();
        for (int lane = 0; lane < f.n; lane += lanes)
            sum = add_norm(sum,
                           sub(cload(equalized + lane, f.stride),
                               cload(d_rows[0] + lane, f.stride)));
        return total(sum) / f.n;
    }

    //! The second half. The new mean lies `share` of the way from the estimate to
    //! equalized.
    void adopt(soft_frame& f, int row, const float* equalized, float share)
    {
        for (int lane = 0; lane < f.n; lane += lanes) {
            cvec fresh = cload(d_rows[0] + lane, f.stride);
            if (share != 0)
                fresh = add_scaled(
                    fresh, sub(cload(equalized + lane, f.stride), fresh), all(share));
            cstore(sub(fresh, cload(f.mean[row] + lane, f.stride)),
                   d_rows[1] + lane,
                   f.stride);
            cstore(fresh, f.mean[row] + lane, f.stride);
        }
    }

    //! The last update's new mean less the old one.
    const float* change() const { return d_rows[1]; }

private:
    row_dft d_dft;
    planar_rows d_rows;
    std::vector<uint8_t> d_bits;
    std::vector<sample> d_symbols;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
