// SPDX-License-Identifier: GPL-3.0-or-later
/*
 * Message passing on the delay-Doppler grid (Raviteja, Phan, Hong and Viterbo, 2018).
 *
 * An edge joins a sent symbol x to a received one, y = h·x + interference + noise.
 *  - To x goes the interference as a Gaussian of mean μ and variance σ². Its likelihood
 *    is exp(2·Re(conj(x)·b) - a·|x|²), with a = |h|²/σ² and b = conj(h)·(y - μ)/σ², so
 *    the evidence of several edges is the sum of their a and b.
 *  - To y goes the distribution of x, given its other edges, damped. Only its mean and
 *    its energy are ever used, and damping is linear, so only those are kept.
 * A scheme of blocks adds a factor for each block, which gives every symbol a prior.
 */
#include "delay_doppler_graph.h"
#include "equalizer.h"

#include "core/checks.h"
#include "core/simd.h"
#include "modulation/block_table.h"
#include "modulation/enumeration.h"

#include <map>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/message_passing.cc"
#include <hwy/foreach_target.h>

#include "core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {
namespace {

constexpr float damping = 0.6f; // the share of a new message
constexpr float sure = 0.99f;
// It gives up once the share of sure symbols has been above the first, and has fallen by
// the second.
constexpr double nearly_all = 0.95;
constexpr double relapse = 0.2;

class message_passing final : public equalizer
{
public:
    message_passing(int m, int n)
        : d_m(m),
          d_n(n),
          d_stride(padded_lanes(n)),
          d_graph(m, n),
          d_left(n),
          d_messages(n),
          d_edge_evidence(n),
          d_evidence(n),
          d_best(n)
    {
    }

    int run(soft_frame& f, int iterations) override
    {
        list_blocks(f);
        d_graph.connect(f);
        start_messages();
        const auto unknown = std::count_if(
            d_tables.begin(), d_tables.end(), [](const auto* table) { return table; });
        const double symbols = double(unknown) * d_n;
        d_decided.assign(std::size_t(d_m) * d_n, -1);
        d_evidence.reset(d_m);
        double best = -1;
        int done = 0;
        for (bool ended = false; !ended && done < iterations; done++) {
            cancel();
            d_sure = d_changed = 0;
            for (int row = 0; row < d_m; row++)
                if (d_tables[row])
                    update(row);
            const double share = unknown ? d_sure / symbols : 1;
            if (share > best) {
                best = share;
                d_best = d_evidence;
            }
            // Noise alone keeps a few of the unsure decisions changing.
            d_converged = share == 1 || d_changed <= (symbols - d_sure) / 20;
            ended = share == 1 || (best > nearly_all && share < best - relapse);
        }
        for (int row = 0; row < d_m; row++)
            if (d_tables[row])
                observe(f, row);
        return done;
    }

    bool converged(const soft_frame&) override { return d_converged; }

    void decide(soft_frame&, int row, uint8_t* bits, float* llrs) override
    {
        const block_table& table = *d_tables[row];
        likelihoods(table, d_best, row);
        for (int first = 0, at = 0; first < d_n;
             first += table.block_len, at += table.bits) {
            weigh_labels(table, first);
            if (bits)
                write_label(
                    best_label(d_labels.data(), table.labels()), table.bits, bits + at);
            if (llrs)
                label_llrs(d_labels.data(), table.bits, llrs + at);
        }
    }

private:
    void start_messages()
    {
        d_messages.reset(int(d_graph.edges.size()));
        for (int row = 0; row < d_m; row++)
            for (int e = d_graph.first_edge[row]; e < d_graph.first_edge[row + 1]; e++)
                for (int bin = 0; bin < d_n; bin++) {
                    const auto& moments = d_moments.at(d_tables[row]);
                    const auto [mean, energy] = moments[bin % moments.size()];
                    d_messages.complex.set(e, bin, mean);
                    d_messages.reals(e)[bin] = energy;
                }
    }

    void list_blocks(const soft_frame& f)
    {
        d_schemes.clear();
        d_moments.clear();
        d_tables.assign(d_m, nullptr);
        for (int row = 0; row < d_m; row++) {
            const scheme* rows = f.content[row].scheme;
            if (rows && !d_schemes.count(rows)) {
                if (rows->bits_per_block() > max_table_bits)
                    refuse("mp tries every block, so it takes blocks of at most ",
                           max_table_bits,
                           " bits, not ",
                           rows->bits_per_block(),
                           "; use a shorter block, or auto");
                const block_table& table =
                    d_schemes.try_emplace(rows, all_blocks(*rows), rows->block_len())
                        .first->second;
                auto& moments = d_moments[&table];
                moments.resize(table.block_len);
                for (std::size_t i = 0; i < table.blocks.size(); i++) {
                    moments[i % table.block_len].first +=
                        table.blocks[i] / float(table.labels());
                    moments[i % table.block_len].second +=
                        std::norm(table.blocks[i]) / table.labels();
                }
            }
            d_tables[row] = rows ? &d_schemes.at(rows) : nullptr;
        }
    }

    //! The mean and the variance of what an edge adds to its received symbol.
    HWY_INLINE cvec contribution(int e, int bin, vec& variance)
    {
        const cvec gain = cload(d_graph.gains[e] + bin, d_stride);
        const cvec mean = cload(d_messages.complex[e] + bin, d_stride);
        variance =
            norm(gain) * hn::Max(load(d_messages.reals(e) + bin) - norm(mean), zero());
        return add_product(czero(), gain, mean);
    }

    //! What is left of each received symbol after all its edges, and the variance of
    //! that.
    void cancel()
    {
        d_left = d_graph.received;
        d_edge_evidence.reset(1);
        float *means = d_edge_evidence.complex[0], *variances = d_edge_evidence.reals(0);
        for (int e = 0; e < int(d_graph.edges.size()); e++) {
            for (int bin = 0; bin < d_n; bin += lanes) {
                vec variance;
                cstore(scale(contribution(e, bin, variance), all(-1)),
                       means + bin,
                       d_stride);
                store(variance, variances + bin);
            }
            const auto [r, shift] = d_graph.edges[e];
            add_shifted(means, shift, d_left.complex[r]);
            add_shifted(means + d_stride, shift, d_left.complex[r] + d_stride);
            add_shifted(variances, shift, d_left.reals(r));
        }
    }

    void
    add_shifted(const float* HWY_RESTRICT from, int shift, float* HWY_RESTRICT to) const
    {
        for (int bin = 0; bin < d_n - shift; bin++)
            to[bin + shift] += from[bin];
        for (int bin = d_n - shift; bin < d_n; bin++)
            to[bin + shift - d_n] += from[bin];
    }

    //! The b and a of each of a row's edges, and their sums.
    void gather(int row)
    {
        const int first = d_graph.first_edge[row],
                  count = d_graph.first_edge[row + 1] - first;
        d_edge_evidence.reset(count);
        float *sum_b = d_evidence.complex[row], *sum_a = d_evidence.reals(row);
        std::fill_n(sum_b, 2 * d_stride, 0.0f);
        std::fill_n(sum_a, d_stride, 0.0f);
        for (int i = 0; i < count; i++) {
            const auto [r, shift] = d_graph.edges[first + i];
            float *b = d_edge_evidence.complex[i], *a = d_edge_evidence.reals(i);
            d_edge_evidence.complex.load_rotated(i, d_left.complex[r], shift);
            std::rotate_copy(
                d_left.reals(r), d_left.reals(r) + shift, d_left.reals(r) + d_n, a);
            for (int bin = 0; bin < d_n; bin += lanes) {
                vec own;
                const cvec rest =
                    add(cload(b + bin, d_stride), contribution(first + i, bin, own));
                const vec precision = all(1) / hn::Max(load(a + bin) - own,
                                                       all(d_graph.received.reals(r)[0]));
                const cvec gain = cload(d_graph.gains[first + i] + bin, d_stride);
                const cvec matched =
                    scale(add_conj_product(czero(), rest, gain), precision);
                cstore(matched, b + bin, d_stride);
                store(norm(gain) * precision, a + bin);
                cstore(add(cload(sum_b + bin, d_stride), matched), sum_b + bin, d_stride);
                store(load(sum_a + bin) + load(a + bin), sum_a + bin);
            }
        }
    }

    static HWY_INLINE vec likelihood(sample x, cvec b, vec a)
    {
        return hn::MulAdd(b.re,
                          all(2 * x.real()),
                          hn::MulAdd(b.im, all(2 * x.imag()), a * all(-std::norm(x))));
    }

    //! The log-likelihood of each point, for each symbol of a row.
    void likelihoods(const block_table& table, pair_rows& evidence, int row)
    {
        d_points.resize(table.points.size() * d_stride);
        for (std::size_t p = 0; p < table.points.size(); p++)
            for (int bin = 0; bin < d_n; bin += lanes)
                store(likelihood(table.points[p],
                                 cload(evidence.complex[row] + bin, d_stride),
                                 load(evidence.reals(row) + bin)),
                      &d_points[p * d_stride + bin]);
    }

    void weigh_labels(const block_table& table, int first)
    {
        d_labels.assign(table.labels(), 0);
        const int* point = table.point_of.data();
        for (double& metric : d_labels)
            for (int k = 0; k < table.block_len; k++)
                metric += d_points[*point++ * d_stride + first + k];
    }

    //! Turns the likelihoods of the points into their log-posteriors, for the blocks from
    //! `first` on. Each lane takes a block, and a cell is a point at a place in it.
    void apply_blocks(const block_table& table, int first)
    {
        const int len = table.block_len, cells = int(table.points.size()) * len;
        const int blocks = std::min(lanes, (d_n - first) / len);
        const auto point = [&](int c, int lane) -> float& {
            return d_points[c / len * d_stride + first + lane * len + c % len];
        };
        d_cells.assign(3 * cells * lanes, 0);
        float *own = d_cells.data(), *peaks = own + cells * lanes,
              *sums = peaks + cells * lanes;
        std::fill(peaks, sums, -1e30f);
        for (int c = 0; c < cells; c++)
            for (int lane = 0; lane < blocks; lane++)
                own[c * lanes + lane] = point(c, lane);
        const auto for_each_cell = [&](auto use) HWY_ATTR {
            for (int label = 0; label < table.labels(); label++) {
                const int* points = &table.point_of[label * len];
                vec metric = zero();
                for (int k = 0; k < len; k++)
                    metric += load(own + (points[k] * len + k) * lanes);
                for (int k = 0; k < len; k++)
                    use((points[k] * len + k) * lanes, metric);
            }
        };
        for_each_cell([&](int at, vec metric) HWY_ATTR {
            store(hn::Max(load(peaks + at), metric), peaks + at);
        });
        for_each_cell([&](int at, vec metric) HWY_ATTR {
            store(load(sums + at) + exp_of_negative(metric - load(peaks + at)),
                  sums + at);
        });
        for (int c = 0, at = 0; c < cells; c++, at += lanes) {
            store(load(peaks + at) + log_of(hn::Max(load(sums + at), all(1))), sums + at);
            for (int lane = 0; lane < blocks; lane++)
                point(c, lane) = sums[at + lane];
        }
    }

    void update(int row)
    {
        const block_table& table = *d_tables[row];
        const int points = int(table.points.size());
        gather(row);
        likelihoods(table, d_evidence, row);
        for (int first = 0; table.block_len > 1 && first < d_n;
             first += lanes * table.block_len)
            apply_blocks(table, first);
        count_sure(row, points);

        d_others.resize(std::size_t(points) * lanes);
        for (int e = d_graph.first_edge[row], i = 0; e < d_graph.first_edge[row + 1];
             e++, i++)
            for (int bin = 0; bin < d_n; bin += lanes) {
                const cvec b = cload(d_edge_evidence.complex[i] + bin, d_stride);
                const vec a = load(d_edge_evidence.reals(i) + bin);
                vec peak = all(-3e38f), sum = zero(), energy = zero();
                for (int p = 0; p < points; p++) {
                    const vec metric = load(&d_points[p * d_stride + bin]) -
                                       likelihood(table.points[p], b, a);
                    store(metric, &d_others[p * lanes]);
                    peak = hn::Max(peak, metric);
                }
                cvec mean = czero();
                for (int p = 0; p < points; p++) {
                    const sample x = table.points[p];
                    const vec weight = exp_of_negative(load(&d_others[p * lanes]) - peak);
                    sum += weight;
                    mean = add_scaled(mean, { all(x.real()), all(x.imag()) }, weight);
                    energy = hn::MulAdd(all(std::norm(x)), weight, energy);
                }
                const vec fresh = all(damping) / sum, kept = all(1 - damping);
                float *means = d_messages.complex[e] + bin,
                      *energies = d_messages.reals(e) + bin;
                cstore(add_scaled(scale(cload(means, d_stride), kept), mean, fresh),
                       means,
                       d_stride);
                store(hn::MulAdd(energy, fresh, load(energies) * kept), energies);
            }
    }

    void count_sure(int row, int points)
    {
        for (int bin = 0; bin < d_n; bin++) {
            const auto metric = [&](int p) { return d_points[p * d_stride + bin]; };
            int best = 0;
            for (int p = 1; p < points; p++)
                best = metric(p) > metric(best) ? p : best;
            float sum = 0;
            for (int p = 0; p < points; p++)
                if (p != best && metric(p) > metric(best) - 16)
                    sum += std::exp(metric(p) - metric(best));
            d_sure += 1 > sure * (1 + sum);
            d_changed += d_decided[row * d_n + bin] != best;
            d_decided[row * d_n + bin] = best;
        }
    }

    void observe(soft_frame& f, int row)
    {
        float variance = 0;
        for (int bin = 0; bin < d_n; bin++) {
            const float a = std::max(d_best.reals(row)[bin], 1e-12f);
            f.observed.set(row, bin, d_best.complex.get(row, bin) / a);
            variance += 1 / a;
        }
        f.observed_var[row] = std::max(variance / d_n, least_demapper_var);
    }

    int d_m;
    int d_n;
    int d_stride;

    std::map<const scheme*, block_table> d_schemes;
    //! The mean and the energy of each place in a block
    std::map<const block_table*, std::vector<std::pair<sample, float>>> d_moments;
    std::vector<const block_table*> d_tables; //!< By row; null for a known one
    delay_doppler_graph d_graph;

    pair_rows d_left;          //!< The received grid and its noise, after cancel()
    pair_rows d_messages;      //!< The mean and the energy of x, by edge
    pair_rows d_edge_evidence; //!< b and a, for the edges of one row
    pair_rows d_evidence;      //!< Their sums, by row
    pair_rows d_best;          //!< Those of the iteration with the most sure symbols

    aligned_vector<float> d_points; //!< [point][bin]
    aligned_vector<float> d_others;
    std::vector<double> d_labels;
    aligned_vector<float> d_cells;
    std::vector<int> d_decided;
    int d_sure = 0;
    int d_changed = 0;
    bool d_converged = true;
};

} // namespace

std::unique_ptr<equalizer> new_message_passing(int m, int n)
{
    return std::make_unique<message_passing>(m, n);
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

std::unique_ptr<equalizer> make_message_passing(const detector_setup& setup)
{
    return ODDM_SIMD_SELECT(new_message_passing)(setup.m, setup.n);
}

} // namespace gr::oddm::dsp
#endif
