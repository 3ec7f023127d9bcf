// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include "core/denormals.h"
#include "core/simd.h"
#include "detection/equalizer.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sim/kernels.cc"
#include <hwy/foreach_target.h>

#include "detection/band_smoother-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

std::function<void(soft_frame&, const sim::time_equalizer::posterior&)>
new_smoother(int m, int n)
{
    // Rows that are eliminated at once. It bounds the working set of tall frames.
    constexpr int longest_run = 256;
    // A row whose variance is below this share of the noise's costs no elimination.
    constexpr float certain_share = 0.1f;
    return [residual = residual_rows(m, n),
            smoother = std::make_shared<band_smoother>(n),
            work = planar_rows(n, 2),
            variances = std::vector<float>()](
               soft_frame& f, const sim::time_equalizer::posterior& out) mutable {
        const int lead = f.delays().front(), width = f.delays().back() - lead;
        const int reach = width ? row_channel::margin_for(width) - width : 0;
        const auto uncertainty = [&](float variance) {
            return variance > certain_share * std::min(f.noise_var, 1.0f) ? variance : 0;
        };
        residual.reset(f);
        for (int first = 0; first < f.m; first += longest_run) {
            const int last = std::min(f.m, first + longest_run);
            const row_window window{ first - reach,
                                     last + reach,
                                     first - reach + width + lead,
                                     last + reach + lead };
            variances.clear();
            for (int row = window.first; row < window.last; row++)
                variances.push_back(uncertainty(f.variance[wrap(row, f.m)]));
            smoother->start(f, residual, window, variances.data());
            for (int row = window.first; row < last; row++) {
                const float variance = f.variance[wrap(row, f.m)];
                smoother->observe(work[0], work[1]);
                smoother->advance(work[0], work[1], nullptr, uncertainty(variance));
                for (int slot = 0, q = row; row >= first && slot < f.n;
                     slot++, q += f.m) {
                    const float shrink = 1 / (1 + variance * work[0][slot]);
                    out.shift[q] = work.get(1, slot) * shrink;
                    out.shrink[q] = shrink;
                    out.weight[q] = work[0][slot] * shrink;
                }
            }
        }
    };
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

auto make_smoother(int m, int n) { return ODDM_SIMD_SELECT(new_smoother)(m, n); }

} // namespace gr::oddm::dsp

namespace gr::oddm::sim {

struct time_equalizer::state {
    oddm::frame frame;
    dsp::soft_frame soft{ frame };
    decltype(dsp::make_smoother(0, 0)) smooth = dsp::make_smoother(frame.m(), frame.n());
    std::vector<sample> grids = {};
};

time_equalizer::time_equalizer(const frame& frame) : d_state(new state{ frame }) {}

time_equalizer::~time_equalizer() = default;

int time_equalizer::size() const { return d_state->frame.size(); }

int time_equalizer::rows() const { return d_state->frame.m(); }

void time_equalizer::load(const reception& in)
{
    state& s = *d_state;
    s.grids.resize(std::size_t(in.antennas) * size());
    for (std::size_t first = 0; first < s.grids.size(); first += size())
        s.frame.demodulate(in.heard + first, &s.grids[first]);
    s.soft.receive(in.antennas, s.grids.data(), in.taps, in.num_taps, in.noise_vars);
    const auto& delays = s.soft.delays();
    s.soft.extend_channels(dsp::row_channel::margin_for(delays.back() - delays.front()));
}

void time_equalizer::smooth(const sample* means,
                            const float* variances,
                            const posterior& out)
{
    [[maybe_unused]] const dsp::no_denormals guard;
    dsp::soft_frame& f = d_state->soft;
    for (int row = 0; row < f.m; row++) {
        f.mean.load(row, means + row, f.m);
        // A variance of exactly 1 would stand for a mean of zero.
        f.variance[row] = std::min(variances[row], std::nextafter(1.0f, 0.0f));
    }
    d_state->smooth(f, out);
}

void time_equalizer::solve(const float* variances, const posterior& out)
{
    dsp::soft_frame& f = d_state->soft;
    f.mean.clear();
    std::copy_n(variances, f.m, f.variance.begin());
    dsp::solve_lmmse(f, out.shift, out.shrink);
    for (int q = 0; q < size(); q++)
        out.weight[q] = std::max(1 - out.shrink[q], 1e-12f);
}

struct row_demapper::state {
    dsp::row_scheme scheme;
    dsp::planar_rows rows;

    dsp::soft_demapper& given(const sample* row, const float* priors)
    {
        rows.load(0, row);
        dsp::row_content content = scheme;
        content.priors = priors;
        return content.demapper();
    }
};

row_demapper::row_demapper(scheme::sptr scheme, int n)
    : d_n(n),
      d_bits(scheme->bits_per_row(n)),
      d_state(new state{ { std::move(scheme), n }, dsp::planar_rows(n, 2) })
{
}

row_demapper::~row_demapper() = default;

float row_demapper::posterior(const sample* row,
                              float var,
                              const float* priors,
                              sample* mean)
{
    dsp::planar_rows& rows = d_state->rows;
    var = d_state->given(row, priors)
              .posterior(rows[0], std::max(var, dsp::least_demapper_var), rows[1]);
    rows.store(1, mean);
    return var;
}

void row_demapper::decide(const sample* row,
                          float var,
                          const float* priors,
                          bool nearest,
                          uint8_t* bits,
                          float* llrs)
{
    d_state->given(row, priors)
        .decide(d_state->rows[0],
                std::max(var, dsp::least_demapper_var),
                nearest ? dsp::decision_rule::ml : dsp::decision_rule::map,
                bits,
                llrs);
}

} // namespace gr::oddm::sim
#endif
