// SPDX-License-Identifier: GPL-3.0-or-later
// The paper's block-wise MAP demapper, one axis at a time and in the log domain.
#include "hmim.h"

#include "core/planar.h"
#include "core/simd.h"

#include <cmath>
#include <numeric>
#include <optional>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modulation/hmim_demapper.cc"
#include <hwy/foreach_target.h>

#include "hmim_axis-inl.h"
#include "hmim_pairs-inl.h"
#include "qpsk_axes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {
namespace {

class hmim_demapper final : public soft_demapper
{
public:
    hmim_demapper(const hmim_axes& axes, int block_len, int n)
        : d_axes(axes),
          d_block_len(block_len),
          d_n(n),
          d_stride(padded_lanes(n)),
          d_per_symbol(axes[0].symbol_bits + axes[1].symbol_bits),
          d_per_block(block_len * d_per_symbol + axes[0].mode_bits + axes[1].mode_bits),
          d_i(axes[0], block_len, n),
          d_q(axes[1], block_len, n)
    {
        if (pair_posterior::suits(axes, block_len))
            d_pairs.emplace(block_len, n);
        if (qpsk_axes::suits(axes, block_len))
            d_qpsk.emplace(axes, n);
    }

    void set_priors(const float* llrs) override { d_priors = llrs; }

    float posterior(const float* observed, float var, float* mean) override
    {
        if (d_qpsk)
            return d_qpsk->posterior(observed, var, d_priors, mean) / d_n;
        if (d_pairs && !d_priors)
            return (*d_pairs)(d_axes, observed, var, mean) / d_n;
        load_priors();
        return (d_i.posterior(observed, var, mean) +
                d_q.posterior(observed + d_stride, var, mean + d_stride)) /
               d_n;
    }

    void decide(const float* observed,
                float var,
                decision_rule rule,
                uint8_t* bits,
                float* llrs) override
    {
        if (d_qpsk && llrs)
            d_qpsk->extrinsic(observed, var, std::exchange(llrs, nullptr));
        if (!bits && !llrs)
            return;
        load_priors();
        d_i.decide(observed, var, rule, bits != nullptr, llrs != nullptr);
        d_q.decide(observed + d_stride, var, rule, bits != nullptr, llrs != nullptr);
        if (bits)
            write(bits);
        if (llrs)
            write(llrs);
    }

    void
    probabilities(const float* observed, float var, float* symbols, float* modes) override
    {
        load_priors();
        std::vector<double> symbol_i, symbol_q, mode_i, mode_q;
        d_i.probabilities(observed, var, symbol_i, mode_i);
        d_q.probabilities(observed + d_stride, var, symbol_q, mode_q);
        const hmim_axis &i = d_axes[0], &q = d_axes[1];
        for (int lane = 0; lane < d_n; lane++)
            for (int symbol = 0; symbol < i.symbols() * q.symbols(); symbol++)
                for (int mode = 0; mode < i.modes() * q.modes(); mode++) {
                    const int at_i = lane * i.modes() + mode / q.modes();
                    const int at_q = lane * q.modes() + mode % q.modes();
                    const double of_mode = mode_i[at_i] * mode_q[at_q];
                    if (symbol == 0 && lane % d_block_len == 0)
                        *modes++ = float(of_mode);
                    *symbols++ = float(
                        of_mode * symbol_i[at_i * i.symbols() + symbol / q.symbols()] *
                        symbol_q[at_q * q.symbols() + symbol % q.symbols()]);
                }
    }

private:
    void load_priors()
    {
        if (!d_priors) {
            d_i.clear_priors();
            d_q.clear_priors();
            return;
        }
        const float* modes = d_priors + d_block_len * d_per_symbol;
        d_i.set_priors(d_priors, modes, d_per_symbol, d_per_block);
        d_q.set_priors(d_priors + d_axes[0].symbol_bits,
                       modes + d_axes[0].mode_bits,
                       d_per_symbol,
                       d_per_block);
    }

    template <typename Value>
    void write(Value* out) const
    {
        const int before_mode = d_block_len * d_per_symbol;
        d_i.write_symbols(out, d_per_symbol, d_per_block);
        d_q.write_symbols(out + d_axes[0].symbol_bits, d_per_symbol, d_per_block);
        d_i.write_modes(out + before_mode, d_per_block);
        d_q.write_modes(out + before_mode + d_axes[0].mode_bits, d_per_block);
    }

    hmim_axes d_axes;
    int d_block_len;
    int d_n;
    int d_stride;
    int d_per_symbol; //!< Bits, like d_per_block
    int d_per_block;
    axis_demapper d_i;
    axis_demapper d_q;
    std::optional<pair_posterior> d_pairs;
    std::optional<qpsk_axes> d_qpsk;
    const float* d_priors = nullptr;
};

} // namespace

std::unique_ptr<soft_demapper> make_demapper(const hmim_axes& axes, int block_len, int n)
{
    return std::make_unique<hmim_demapper>(axes, block_len, n);
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

std::unique_ptr<soft_demapper>
make_hmim_demapper(const hmim_axes& axes, int block_len, int n)
{
    return ODDM_SIMD_SELECT(make_demapper)(axes, block_len, n);
}

} // namespace gr::oddm::dsp
#endif
