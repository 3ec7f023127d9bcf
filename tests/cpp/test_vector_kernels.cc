// SPDX-License-Identifier: GPL-3.0-or-later
// The vector kernels against their definitions in double precision.
#include "check.h"
#include "core/matrix_ops.h"
#include "core/stream_ops.h"
#include "estimation/lag_products.h"
#include "kernels.h"

using namespace gr::oddm;
using namespace gr::oddm::dsp;
using check::gaussians;
using check::value;

namespace {

// Around the width of every path's vector, and of its unrolled loops.
constexpr int counts[] = { 0, 1, 2, 3, 4, 7, 8, 9, 15, 16, 17, 31, 32, 33, 65, 200 };
constexpr int room = 256;
const sample gain(0.6f, -1.3f);

/*!
 * run(y, first, count) must turn y[i] into result(i, y[i]) for the count places from
 * `first` on, touch no other, and round alike wherever the run is cut.
 */
template <typename Run, typename Result>
void check_values(Run run, Result result)
{
    const auto before = gaussians(room);
    auto whole = before;
    run(whole.data(), 0, room);
    for (int i = 0; i < room; i++)
        CHECK_NEAR(whole[i], result(i, value(before[i])), 1e-5);
    for (int count : counts)
        for (int first : { 0, 1, 5 }) {
            auto y = before;
            run(y.data() + first, first, count);
            for (int i = 0; i < room; i++)
                CHECK(y[i] == (i >= first && i < first + count ? whole[i] : before[i]));
        }
}

template <typename Run, typename Added>
void check_sums(Run run, Added added)
{
    check_values(run, [&](int i, value y) { return y + added(i); });
}

} // namespace

TEST(stream_sums_equal_their_definitions_wherever_the_stream_is_cut)
{
    const auto ops = stream_ops::select();
    const auto x = gaussians(room + 4), w = gaussians(room);
    const float taps[] = { 0.3f, -1.1f, 0.7f, 0.2f, -0.45f };
    for (int num_taps : { 1, 5 })
        check_sums([&](sample* y,
                       int i,
                       int count) { ops.add_filtered(y, &x[i], count, taps, num_taps); },
                   [&](int i) {
                       value sum;
                       for (int k = 0; k < num_taps; k++)
                           sum += double(taps[k]) * value(x[i + k]);
                       return sum;
                   });
    check_sums(
        [&](sample* y, int i, int count) { ops.add_scaled(y, &x[i], count, gain); },
        [&](int i) { return value(gain) * value(x[i]); });
    check_sums([&](sample* y,
                   int i,
                   int count) { ops.add_products(y, &x[i], &w[i], count, gain); },
               [&](int i) { return value(gain) * value(x[i]) * value(w[i]); });
    check_sums([&](sample* y,
                   int i,
                   int count) { ops.add_conj_products(y, &x[i], &w[i], count, gain); },
               [&](int i) { return value(gain) * value(x[i]) * std::conj(value(w[i])); });
}

TEST(stream_maps_equal_their_definitions_wherever_the_stream_is_cut)
{
    const auto ops = stream_ops::select();
    const auto x = gaussians(3 * room), w = gaussians(room);
    std::vector<float> reals;
    for (const sample each : w)
        reals.push_back(each.real());
    check_values(
        [&](sample* y, int i, int count) { ops.products(y, &x[i], &w[i], count, gain); },
        [&](int i, value) { return value(gain) * value(x[i]) * value(w[i]); });
    check_values([&](sample* y, int, int count) { ops.affine(y, y, count, gain, w[0]); },
                 [&](int, value y) { return value(gain) * y + value(w[0]); });
    check_values([&](sample* y, int i, int count) { ops.weigh(y, y, &reals[i], count); },
                 [&](int i, value y) { return y * double(reals[i]); });
    for (int step : { 1, 2, 3 })
        check_values([&](sample* y,
                         int i,
                         int count) { ops.decimate(y, &x[i * step], count, step); },
                     [&](int i, value) { return value(x[i * step]); });
    for (int count : counts) {
        std::vector<float> powers = reals;
        ops.add_powers(&powers[1], &x[1], count, 0.7f);
        for (int i = 0; i < room; i++)
            CHECK_NEAR(powers[i],
                       reals[i] + (i >= 1 && i <= count) * 0.7 * std::norm(value(x[i])),
                       1e-5);
    }
}

TEST(correlation_energy_and_sums_take_exactly_their_run)
{
    const auto ops = stream_ops::select();
    const auto x = gaussians(room), w = gaussians(room);
    for (int count : counts) {
        value correlation, energy, values, squares;
        for (int i = 0; i < count; i++) {
            correlation += value(x[1 + i]) * std::conj(value(w[2 + i]));
            energy += std::norm(value(x[1 + i]));
            values += value(x[1 + i]);
            squares += value(x[1 + i]) * value(x[1 + i]);
        }
        const sample_sums sums = ops.sums(&x[1], count);
        CHECK_NEAR(sums.values, values, 1e-6 * count);
        CHECK_NEAR(sums.squares, squares, 1e-6 * count);
        CHECK_NEAR(sums.energy, energy, 1e-6 * count);
        CHECK_NEAR(ops.correlate(&x[1], &w[2], count), correlation, 1e-6 * count);
        CHECK_NEAR(ops.energy(&x[1], count), energy, 1e-6 * count);
    }
}

TEST(to_rows_transposes_and_leaves_the_padding_zero)
{
    constexpr int step = 7, height = 5;
    for (int n : { 1, 3, 8, 16, 19, 33 }) {
        const auto x = gaussians(n * step);
        planar_rows rows(n, height);
        stream_ops::select().to_rows(x.data(), step, n, height, 0.5f, rows[0]);
        for (int row = 0; row < height; row++)
            for (int lane = 0; lane < rows.stride(); lane++)
                CHECK(rows.get(row, lane) ==
                      (lane < n ? 0.5f * x[row + lane * step] : 0));
    }
}

TEST(matrix_products_equal_their_definitions_at_every_width)
{
    const auto ops = matrix_ops::select();
    const int inner = 3;
    const value first = std::polar(0.8, 0.3), step = std::polar(1.0, -0.7);
    for (int rows : { 1, 2, 3, 4, 5, 9 })
        for (int width = matrix_ops::step; width <= 13 * matrix_ops::step;
             width += matrix_ops::step) {
            const auto x = gaussians(inner * width), taps = gaussians(inner);
            std::vector<float> a;
            for (const sample each : gaussians(rows * inner))
                a.push_back(each.real());
            std::vector<sample> filtered(width), product(rows * width);
            ops.filter(filtered.data(), width, x.data(), taps.data(), inner);
            ops.multiply(product.data(), a.data(), x.data(), rows, inner, width);
            auto turned = product;
            ops.turn(turned.data(), turned.data(), rows, width, first, step);
            for (int i = 0; i < width; i++) {
                value sum;
                for (int k = 0; k < inner; k++)
                    sum += value(taps[k]) * value(x[i + k]);
                CHECK_NEAR(filtered[i], sum, 1e-5);
                for (int row = 0; row < rows; row++) {
                    sum = 0;
                    for (int k = 0; k < inner; k++)
                        sum += double(a[row * inner + k]) * value(x[k * width + i]);
                    CHECK_NEAR(product[row * width + i], sum, 1e-5);
                    CHECK_NEAR(
                        turned[row * width + i], sum * first * std::pow(step, row), 1e-5);
                }
            }
        }
}

TEST(weighed_lag_products_equal_their_definition)
{
    constexpr int num_taps = 3;
    for (int count : { 1, 2, 7, 8, 9, 33 }) {
        const auto y = gaussians(num_taps * count);
        std::vector<double> matrix;
        for (const sample each : gaussians(count * count))
            matrix.push_back(each.real());
        std::vector<value> sums(count);
        lag_products(y.data(), count, num_taps)
            .weighed(lag_products::weights(matrix.data(), count), sums.data());
        for (int lag = 0; lag < count; lag++) {
            value sum;
            for (int tap = 0; tap < num_taps; tap++)
                for (int j = 0; j + lag < count; j++)
                    sum += matrix[j * count + j + lag] * value(y[tap * count + j + lag]) *
                           std::conj(value(y[tap * count + j]));
            CHECK_NEAR(sums[lag], sum, 1e-11);
        }
    }
}

TEST(a_long_tone_does_not_drift)
{
    for (int count : { 1, 127, 128, 129, 100000 }) {
        auto y = gaussians(count + 1);
        const sample beyond = y.back();
        stream_ops::select().tone(y.data(), count, -0.0123456789, gain);
        for (int i = 0; i < count; i++)
            CHECK_NEAR(
                y[i], value(gain) * std::polar(1.0, -2 * pi * 0.0123456789 * i), 1e-6);
        CHECK(y.back() == beyond);
    }
}

TEST(exp_is_good_to_single_precision_and_stops_at_minus_30)
{
    std::vector<float> x{ 0, -1e-30f, -31, -1e30f, -HUGE_VALF };
    for (int i = 1; i <= 30000; i++)
        x.push_back(-1e-3f * i);
    const auto y = simd_exp(x);
    for (std::size_t i = 0; i < x.size(); i++) {
        const double held = std::max(x[i], -30.0f);
        CHECK_NEAR(y[i] / std::exp(held), 1, 4e-7 - 5e-8 * held);
    }
}

TEST(log_is_good_to_single_precision_for_every_normal_number)
{
    std::vector<float> x{ 1, 2, 0.5f, 0.70710677f, 0.70710683f, 1.1754944e-38f, 3.4e38f };
    for (int i = -87000; i < 88000; i += 3)
        x.push_back(std::exp(1e-3f * i));
    const auto y = simd_log(x);
    for (std::size_t i = 0; i < x.size(); i++) {
        const double expected = std::log(double(x[i]));
        CHECK_NEAR(y[i], expected, 1e-7 + 1.5e-7 * std::abs(expected));
    }
}

TEST(a_row_channel_continues_the_frame_cyclically_beyond_both_ends)
{
    const std::vector<int> delays{ 0, 2, 7 };
    constexpr int num_taps = 9, margin = row_channel::margin_for(num_taps - 1);
    // Frames shorter than the channel wrap more than once, and 37 rows take three tiles.
    for (const auto& [m, n] : { std::pair{ 1, 12 }, { 3, 5 }, { 16, 1 }, { 37, 19 } }) {
        const auto taps = gaussians(num_taps * m * n);
        row_channel channel(m, n);
        channel.reset(num_taps, delays);
        channel.load(taps.data(), 2);
        channel.extend(margin);
        for (int row = -margin; row < m + margin; row++)
            for (int k = 0; k < channel.count(); k++)
                for (int slot = 0; slot < n; slot++) {
                    const int received =
                        (row + slot * m + delays[k] + 100 * m * n) % (m * n);
                    CHECK(channel.gain(row, k, slot) ==
                          2.0f * taps[delays[k] * m * n + received]);
                }
        CHECK(channel.index_of(7) == 2 && channel.index_of(8) == -1);
    }
}
