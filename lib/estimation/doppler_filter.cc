// SPDX-License-Identifier: GPL-3.0-or-later
#include "doppler_filter.h"

#include "core/fft.h"
#include "lag_products.h"

#include <Eigen/Eigenvalues>

#include <numeric>

namespace gr::oddm::dsp {

namespace {

// A dimension with less than this share of the mean eigenvalue in the band is dropped.
constexpr double least_eigenvalue = 1e-6;
// One with more than this counts as inside the band when bands are compared.
constexpr double inner_eigenvalue = 0.02;

Eigen::MatrixXd correlations(double half_width,
                             const time_grid& rows,
                             const time_grid& columns,
                             double pedestal = 0)
{
    return Eigen::MatrixXd::NullaryExpr(
        rows.count, columns.count, [&](Eigen::Index a, Eigen::Index b) {
            const double lag = rows[int(a)] - columns[int(b)];
            return (1 - pedestal) * correlation(half_width, lag) +
                   pedestal * correlation(half_width + 0.3, lag);
        });
}

//! Where the real part is largest. The count is a multiple of 8.
int highest_real(const sample* x, int count)
{
    // Of each block first, since one chain of comparisons is slow.
    int best = 0;
    float top = -HUGE_VALF;
    for (int first = 0; first < count; first += 8) {
        const auto pair = [&](int i) {
            return std::max(x[first + i].real(), x[first + i + 1].real());
        };
        const float own =
            std::max(std::max(pair(0), pair(2)), std::max(pair(4), pair(6)));
        best = own > top ? first : best;
        top = std::max(top, own);
    }
    return int(std::max_element(x + best,
                                x + best + 8,
                                [](sample a, sample b) { return a.real() < b.real(); }) -
               x);
}

Eigen::VectorXcf phasors(double cycles, const time_grid& times)
{
    Eigen::VectorXcf result(times.count);
    auto phasor = std::polar(1.0, 2 * pi * cycles * times.first);
    const auto step = std::polar(1.0, 2 * pi * cycles * times.step);
    for (int i = 0; i < times.count; i++, phasor *= step)
        result[i] = sample(phasor);
    return result;
}

} // namespace

//! The Karhunen-Loève basis of one half-width, strongest dimension first.
struct doppler_filter::basis {
    Eigen::VectorXd values;
    Eigen::MatrixXf at_snapshots;
    Eigen::MatrixXf at_wanted; //!< Each column times its eigenvalue
    int inner;
    aligned_vector<double> projector; //!< Onto the inner dimensions
};

doppler_filter::doppler_filter(const time_grid& snapshots,
                               const time_grid& wanted,
                               int num_taps)
    : d_snapshots(snapshots),
      d_wanted(wanted),
      d_num_taps(num_taps),
      d_bases(half_widths.size())
{
}

doppler_filter::~doppler_filter() = default;

const doppler_filter::basis& doppler_filter::basis_for(int width)
{
    if (!d_bases[width]) {
        const double half_width = half_widths[width];
        const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(
            correlations(half_width, d_snapshots, d_snapshots));
        const Eigen::VectorXd values = solver.eigenvalues().reverse();
        const auto kept = (values.array() > least_eigenvalue * values[0]).count();
        const auto inner = (values.array() > inner_eigenvalue * values[0]).count();
        const Eigen::MatrixXd vectors =
            solver.eigenvectors().rowwise().reverse().leftCols(kept);
        const Eigen::MatrixXd inside = vectors.leftCols(inner),
                              projector = inside * inside.transpose(),
                              at_wanted =
                                  correlations(half_width, d_wanted, d_snapshots) *
                                  vectors;
        d_bases[width] = std::make_unique<basis>(
            basis{ values.head(kept),
                   vectors.cast<float>(),
                   at_wanted.cast<float>(),
                   int(inner),
                   lag_products::weights(projector.data(), d_snapshots.count) });
    }
    return *d_bases[width];
}

std::vector<float> karhunen_loeve(int width,
                                  const time_grid& nodes,
                                  const std::vector<time_grid>& grids,
                                  std::vector<float>& eigenvalues,
                                  double pedestal)
{
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(
        correlations(half_widths[width], nodes, nodes, pedestal));
    const Eigen::VectorXd values = solver.eigenvalues().reverse();
    const auto kept = (values.array() > least_eigenvalue * values[0]).count();
    const Eigen::MatrixXd vectors =
        solver.eigenvectors().rowwise().reverse().leftCols(kept);
    eigenvalues.assign(values.data(), values.data() + kept);
    std::vector<float> functions;
    for (const time_grid& grid : grids) {
        const Eigen::MatrixXd at_grid =
            correlations(half_widths[width], grid, nodes, pedestal) * vectors;
        for (int i = 0; i < grid.count; i++)
            for (int k = 0; k < kept; k++)
                functions.push_back(float(at_grid(i, k) / std::sqrt(values[k])));
    }
    return functions;
}

doppler_filter::band_fit doppler_filter::find_band(const sample* snapshots)
{
    const int count = d_snapshots.count;
    const lag_products products(snapshots, count, d_num_taps);
    const double energy =
        std::transform_reduce(snapshots,
                              snapshots + count * d_num_taps,
                              0.0,
                              std::plus(),
                              [](std::complex<double> y) { return std::norm(y); });
    std::vector<std::complex<double>> sums(count);

    // The energy inside a band is a trigonometric polynomial in its centre.
    const int centres = 8 << std::ilogb(count);
    fft scan(centres);
    band_fit best{ { 0, 0 }, energy / (count * d_num_taps) };
    double best_score = HUGE_VAL;
    for (int width = 0; width <= widest_searched; width++) {
        const basis& b = basis_for(width);
        const int spare = count - b.inner;
        if (spare < 2)
            break;
        products.weighed(b.projector, sums.data());
        const auto by_lag = [&](int lag) { return (lag ? 2.0 : 1.0) * sums[lag]; };
        for (int lag = 0; lag < count; lag++)
            scan.in()[lag] = sample(by_lag(lag));
        scan.forward();
        const int peak = highest_real(scan.out(), centres);
        const double centre = std::remainder(double(peak) / centres, 1);
        std::complex<double> inside = 0;
        const auto step = std::polar(1.0, -2 * pi * centre);
        for (int lag = count; lag--;)
            inside = inside * step + by_lag(lag);
        const double outside = std::max(energy - inside.real(), 0.0);
        if (outside / (spare * spare) < best_score) {
            best_score = outside / (spare * spare);
            best = { { centre / d_snapshots.step, width },
                     outside / (spare * d_num_taps) };
        }
    }
    return best;
}

doppler_filter::fit doppler_filter::interpolate(const sample* snapshots,
                                                const doppler_band& band,
                                                double noise_var,
                                                sample* taps)
{
    const basis& b = basis_for(band.width);
    const Eigen::MatrixXcf centred =
        phasors(-band.centre, d_snapshots).asDiagonal() *
        Eigen::Map<const Eigen::MatrixXcf>(snapshots, d_snapshots.count, d_num_taps);
    Eigen::MatrixXf parts(d_snapshots.count, 2 * d_num_taps);
    parts << centred.real(), centred.imag();
    Eigen::MatrixXf weights = b.at_snapshots.transpose() * parts;

    fit result{ std::vector<double>(d_num_taps), std::vector<double>(d_num_taps) };
    for (int l = 0; l < d_num_taps; l++) {
        const double inside = weights.col(l).head(b.inner).squaredNorm() +
                              weights.col(d_num_taps + l).head(b.inner).squaredNorm();
        const double power = result.powers[l] =
            std::max(inside - b.inner * noise_var, 0.0) / d_snapshots.count;
        for (int k = 0; k < b.values.size(); k++) {
            const double gain = power / (power * b.values[k] + noise_var);
            weights(k, l) *= float(gain);
            weights(k, d_num_taps + l) *= float(gain);
            result.errors[l] += gain * b.values[k] * noise_var / d_snapshots.count;
        }
    }
    const Eigen::MatrixXf smooth = b.at_wanted * weights;
    const Eigen::VectorXcf phasor = phasors(band.centre, d_wanted);
    for (int l = 0; l < d_num_taps; l++)
        for (int i = 0; i < d_wanted.count; i++)
            *taps++ = sample(smooth(i, l), smooth(i, d_num_taps + l)) * phasor[i];
    return result;
}

} // namespace gr::oddm::dsp
