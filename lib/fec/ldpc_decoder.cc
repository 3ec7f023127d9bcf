// SPDX-License-Identifier: GPL-3.0-or-later
// The layered schedule, with SIMD lanes along the checks of a row.
#include "ldpc_code.h"

#include "core/planar.h"
#include "core/simd.h"
#include "ldpc_rate_matching.h"

#include <numeric>
#include <tuple>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/ldpc_decoder.cc"
#include <hwy/foreach_target.h>

#include "ldpc_checks-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::fec::HWY_NAMESPACE {
namespace {

constexpr int whole_groups(int count) { return (count + group - 1) / group * group; }

/*!
 * Rows that start the punctured columns off come first: a check says nothing while two
 * of its bits are unknown, and a check of few bits says most.
 */
std::vector<int> row_order(const ldpc_graph& graph)
{
    std::vector<int> order(graph.rows());
    std::iota(order.begin(), order.end(), 0);
    const auto rank = [&](int row) {
        const bool both = graph.row(row)[1].column < ldpc_graph::punctured_columns;
        return std::tuple(both, graph.degree(row), row);
    };
    std::sort(
        order.begin(), order.end(), [&](int a, int b) { return rank(a) < rank(b); });
    return order;
}

template <typename Rule>
class layered_decoder final : public ldpc_decoder::kernel
{
    using format = typename Rule::format;
    using value = typename format::value;
    using edge_view = HWY_NAMESPACE::edge_view<format>;
    static constexpr auto no_message = int8_t(format::bias);

public:
    explicit layered_decoder(ldpc_graph graph)
        : d_graph(std::move(graph)),
          d_z(d_graph.lifting),
          d_padded(whole_groups(d_z)),
          d_order(row_order(d_graph)),
          d_channel(d_graph.columns() * d_z + group),
          d_extrinsic(d_channel.size()),
          d_messages(d_graph.edges.size() * d_padded, no_message),
          d_posteriors((d_graph.columns() + ldpc_graph::max_degree) * (d_padded + group)),
          d_columns(d_graph.columns())
    {
        value* next = d_posteriors.data();
        for (auto& column : d_columns)
            column.values = std::exchange(next, next + d_padded + group);
        for (auto& spare : d_spares)
            spare = std::exchange(next, next + d_padded + group);
        std::fill(&d_channel[d_graph.k],
                  &d_channel[d_graph.message_columns * d_z],
                  format::known_zero);
        std::fill_n(d_used, group, -1);
        if (repeats_bits(d_graph)) {
            d_copies.resize(d_graph.n);
            d_sums.resize(d_channel.size());
        }
    }

    void reset() override
    {
        d_converged = false;
        if (std::exchange(d_has_messages, false)) {
            std::fill(d_messages.begin(), d_messages.end(), no_message);
            std::fill(d_extrinsic.begin(), d_extrinsic.end(), 0);
        }
    }

    int decode(const float* llrs, int iterations) override
    {
        read_channel(llrs);
        start_posteriors();
        d_converged = iterations <= 0 && all_checks_hold();
        int sweeps = 0;
        for (; sweeps < iterations && !d_converged; sweeps++) {
            sweep();
            d_converged = all_checks_hold();
        }
        keep_extrinsic();
        return sweeps;
    }

    bool converged() const override { return d_converged; }

    float unsatisfied_share() const override
    {
        int halves = 0, checks = 0;
        for (int row = 0; row < d_graph.rows(); row++) {
            halves += unsatisfied_halves(row);
            checks += d_graph.checks(row);
        }
        return 0.5f * halves / checks;
    }

    void message(uint8_t* HWY_RESTRICT bits) const override
    {
        const value *channel = d_channel.data(), *extrinsic = d_extrinsic.data();
        for (int i = 0, k = d_graph.k; i < k; i++)
            bits[i] = int16_t(channel[i] + extrinsic[i]) < 0;
    }

    void extrinsic(float* llrs) const override
    {
        for_each_sent_run(d_graph, [&](int sent, int at, int count) HWY_ATTR {
            convert_all<to_float<format>>(&d_extrinsic[at], count, llrs + sent);
            if (!d_sums.empty())
                for (int i = 0; i < count; i++)
                    llrs[sent + i] += d_sums[at + i] - d_copies[sent + i];
        });
    }

    void posterior(float* llrs) const override
    {
        for_each_sent_run(d_graph, [&](int sent, int at, int count) HWY_ATTR {
            const value *channel = &d_channel[at], *extrinsic = &d_extrinsic[at];
            float* HWY_RESTRICT to = llrs + sent;
            for (int i = 0; i < count; i++)
                to[i] = float(channel[i] + extrinsic[i]) * (-1 / format::steps_per_nat);
        });
    }

private:
    //! values[i] is the posterior of bit (i + rotation) mod lifting, as a row left it.
    struct column {
        value* values;
        int rotation;
    };

    void read_channel(const float* llrs)
    {
        if (d_sums.empty())
            return for_each_sent_run(d_graph, [&](int sent, int at, int count) HWY_ATTR {
                convert_all<to_fixed<format>>(llrs + sent, count, &d_channel[at]);
            });

        convert_all<bound_copy>(llrs, d_graph.n, d_copies.data());
        std::fill(d_sums.begin(), d_sums.end(), 0.0f);
        const int last_lap =
            d_graph.n - d_graph.sent_message_bits - d_graph.sent_parity_bits;
        for_each_sent_run(d_graph, [&](int sent, int at, int count) HWY_ATTR {
            for (int i = 0; i < count; i++)
                d_sums[at + i] += d_copies[sent + i];
            if (sent + count > last_lap)
                convert_all<to_fixed<format>>(&d_sums[at], count, &d_channel[at]);
        });
    }

    void repeat_start(value* values) const
    {
        format::store(format::load(values), values + d_z);
    }

    edge_view view(ldpc_graph::edge edge, value* to = nullptr) const
    {
        const column& from = d_columns[edge.column];
        const int offset = edge.shift - from.rotation;
        return { from.values, to, unsigned(offset < 0 ? offset + d_z : offset) };
    }

    HWY_INLINE typename format::vec unbiased(const edge_view& posteriors, int first) const
    {
        return format::sub(posteriors.load(first, d_z), format::biases());
    }

    void start_posteriors()
    {
        const int z = d_z;
        const value *channel = d_channel.data(), *extrinsic = d_extrinsic.data();
        for (auto& column : d_columns) {
            value* const values = column.values;
            for (int i = 0; i < z; i += group)
                format::store(
                    format::add(format::add(format::load(channel + i), format::biases()),
                                format::load(extrinsic + i)),
                    values + i);
            repeat_start(values);
            column.rotation = 0;
            channel += z;
            extrinsic += z;
        }
    }

    //! What a column writes past its end, the next one overwrites.
    void keep_extrinsic()
    {
        const int z = d_z;
        const value* channel = d_channel.data();
        value* extrinsic = d_extrinsic.data();
        for (int index = 0; index < d_graph.columns(); index++) {
            const edge_view posterior = view({ index, 0 });
            for (int i = 0; i < z; i += group)
                format::store(
                    format::sub(unbiased(posterior, i), format::load(channel + i)),
                    extrinsic + i);
            channel += z;
            extrinsic += z;
        }
    }

    void sweep()
    {
        d_has_messages = true;
        int8_t* messages = d_messages.data();
        for (int row : d_order) {
            const auto* edges = d_graph.row(row);
            const int degree = d_graph.degree(row);
            edge_view views[ldpc_graph::max_degree];
            for (int e = 0; e < degree; e++) {
                column& to = d_columns[edges[e].column];
                views[e] = view(edges[e], d_spares[e]);
                std::swap(to.values, d_spares[e]);
                to.rotation = edges[e].shift;
            }
            update_of_degree<Rule>(degree)(views, d_z, messages);
            for (int e = 0; e < degree; e++)
                repeat_start(views[e].to);
            messages += degree * d_padded;
        }
    }

    //! Two for each check of the row that fails, and one for each with an undecided bit.
    int unsatisfied_halves(int row) const
    {
        const int degree = d_graph.degree(row), checks = d_graph.checks(row);
        edge_view views[ldpc_graph::max_degree];
        for (int e = 0; e < degree; e++)
            views[e] = view(d_graph.row(row)[e]);
        const byte_vec zero = hn::Zero(bytes());
        std::size_t halves = 0;
        for (int first = 0; first < checks; first += group) {
            byte_vec parity = zero, undecided = zero;
            for (int e = 0; e < degree; e++) {
                const byte_vec posterior = format::to_bytes(unbiased(views[e], first));
                parity = hn::Xor(parity, posterior);
                undecided =
                    hn::Or(undecided, hn::VecFromMask(bytes(), posterior == zero));
            }
            const byte_vec used = format::to_bytes(
                format::load(&d_used[group - std::min(checks - first, group)]));
            const byte_vec failed = hn::AndNot(undecided, parity);
            halves += 2 * hn::CountTrue(bytes(), hn::And(failed, used) < zero) +
                      hn::CountTrue(bytes(), hn::And(undecided, used) < zero);
        }
        return int(halves);
    }

    bool all_checks_hold() const
    {
        for (int row : d_order)
            if (unsatisfied_halves(row))
                return false;
        return true;
    }

    ldpc_graph d_graph;
    int d_z;
    int d_padded;
    std::vector<int> d_order;
    bool d_has_messages = false;
    bool d_converged = false;
    value d_used[2 * group] = {}; //!< A window on it marks the first lanes of a group

    // By place in the mother codeword. The extrinsic LLR is the sum of a bit's messages.
    dsp::aligned_vector<value> d_channel;
    dsp::aligned_vector<value> d_extrinsic;

    dsp::aligned_vector<int8_t> d_messages;
    //! Holds the columns and the spares. A row writes to spares, and frees its inputs.
    dsp::aligned_vector<value> d_posteriors;
    std::vector<column> d_columns;
    value* d_spares[ldpc_graph::max_degree];

    // Only if bits are repeated: the n channel LLRs, and their sums by place.
    std::vector<float> d_copies;
    std::vector<float> d_sums;
};

} // namespace

void sum_posteriors(const float* llrs, const float* extrinsic, int n, float* posterior)
{
    const auto sum = [&](auto d, int i) HWY_ATTR {
        const auto decided = hn::LoadU(d, posterior + i);
        const auto total =
            bounded(hn::LoadU(d, llrs + i), 1e30f) + hn::LoadU(d, extrinsic + i);
        hn::StoreU(hn::IfThenElse(total * decided < hn::Zero(d), decided, total),
                   d,
                   posterior + i);
    };
    int i = 0;
    for (; i + float_lanes <= n; i += float_lanes)
        sum(floats(), i);
    for (; i < n; i++)
        sum(hn::CappedTag<float, 1>(), i);
}

std::unique_ptr<ldpc_decoder::kernel> make_kernel(const ldpc_graph& graph,
                                                  check_rule rule)
{
    if (rule == check_rule::min_sum)
        return std::make_unique<layered_decoder<min_sum_rule>>(graph);
    return std::make_unique<layered_decoder<sum_product_rule>>(graph);
}

} // namespace gr::oddm::fec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::fec {

void restore_posteriors(const float* llrs,
                        const float* extrinsic,
                        int n,
                        float* posterior)
{
    ODDM_SIMD_SELECT(sum_posteriors)(llrs, extrinsic, n, posterior);
}

ldpc_decoder::kernel& ldpc_decoder::active() const
{
    auto& made = d_kernels[d_rule == check_rule::sum_product];
    if (!made)
        made = ODDM_SIMD_SELECT(make_kernel)(d_graph, d_rule);
    return *made;
}

} // namespace gr::oddm::fec
#endif
