// SPDX-License-Identifier: GPL-3.0-or-later
#include "tap_solver.h"

#include "core/shared_cache.h"
#include "receiver/tuning.h"

#include <cmath>
#include <numeric>
#include <tuple>

namespace gr::oddm::dsp {

namespace {

// Functions with less than this share of the first one's energy say little of a tap's
// power.
constexpr float inner_share = 0.05f;
// The halves of a preamble fade nearly alike.
constexpr float lead_dimensions = 1.3f;
constexpr int error_steps = 5;
constexpr float least_power = 1e-9f;
constexpr float most_power = 1.3f; // of all taps, on a branch of unit power
// Conjugate gradients end when the cost can fall by no more than this for each degree of
// freedom. Noise alone accounts for 1.
constexpr double tolerance = 0.02;

} // namespace

struct tap_solver::basis {
    basis(int width,
          const time_grid& data,
          const time_grid& pilots,
          const time_grid& lead)
        : values(karhunen_loeve(width,
                                data,
                                { data, pilots, lead, knot_times(data.count / 2) },
                                lambda,
                                data.count < 2 * tuning::pedestal_slots &&
                                        width != white_width
                                    ? tuning::pedestal
                                    : 0)),
          size(int(lambda.size())),
          at_data(values.data()),
          at_pilots(at_data + data.count * size),
          at_lead(at_pilots + pilots.count * size),
          at_knots(at_lead + 2 * size),
          from_data(transposed(at_data, data.count, size)),
          from_pilots(transposed(at_pilots, pilots.count, size)),
          from_lead(transposed(at_lead, 2, size)),
          mu(size),
          nu(size)
    {
        for (int i = 0; i < pilots.count * size; i++)
            mu[i % size] += at_pilots[i] * at_pilots[i];
        for (int i = 0; i < 2 * size; i++)
            nu[i % size] += at_lead[i] * at_lead[i];
        missed = std::max(1 - std::reduce(nu.begin(), nu.end()) / 2, 0.0f);
    }

    std::vector<float> lambda; //!< Each function's energy over the data's times
    std::vector<float> values;
    int size;
    const float *at_data, *at_pilots, *at_lead, *at_knots;
    std::vector<float> from_data, from_pilots, from_lead;
    std::vector<float> mu; //!< And over the pilots' times
    std::vector<float> nu; //!< And over the preamble's
    float missed;          //!< The share of a tap's power that the functions lack there
};

tap_solver::tap_solver(int m, int n, int pilot_rows, int num_taps, int lead_len)
    : d_pilot_rows(pilot_rows),
      d_num_taps(num_taps),
      d_width(matrix_ops::padded(num_taps)),
      d_window(matrix_ops::padded(pilot_rows + d_width - 1)),
      // A tap is timed by the received sample, and the strong ones lie near a third.
      d_pilot_times{ (num_taps / 3 - (pilot_rows + 1) / 2.0) / m, 1, n + 1 },
      d_data_times{ 0.25 - 0.5 / m, 0.5, 2 * n },
      d_lead_times{ (num_taps / 3 - pilot_rows - (3 * lead_len + 1) / 2.0) / m,
                    double(lead_len) / m,
                    2 },
      d_padded(segments() * (pilot_rows - 1 + d_window)),
      d_samples(segments() * d_window),
      d_taps(segments() * d_width),
      d_snapshots(d_data_times.count * d_width)
{
}

void tap_solver::set_pilots(const std::vector<sample>& pilots)
{
    d_reversed.resize(segments() * d_pilot_rows);
    d_conjugated.resize(d_reversed.size());
    for (int s = 0; s < segments(); s++)
        for (int j = 0; j < d_pilot_rows; j++) {
            const sample x = pilots[wrap(s - 1, segments() - 1) * d_pilot_rows + j];
            d_reversed[(s + 1) * d_pilot_rows - 1 - j] = x;
            d_conjugated[s * d_pilot_rows + j] = std::conj(x);
        }
}

void tap_solver::set_band(const doppler_band& band)
{
    static shared_cache<std::tuple<int, int, double, double>, const basis> cache(1 << 22);
    const int slots = segments() - 1;
    d_band = band;
    d_basis =
        cache.get({ slots, band.width, d_pilot_times.first, d_lead_times.first },
                  14 * slots * (std::size_t(2 * half_widths[band.width] * slots) + 8),
                  [&] {
                      return std::make_shared<const basis>(
                          band.width, d_data_times, d_pilot_times, d_lead_times);
                  });
}

tap_solver::problem tap_solver::blank() const
{
    problem p;
    p.y.resize(segments() * d_window);
    p.w.resize(p.y.size());
    p.explained.resize(p.y.size());
    p.z.resize(d_data_times.count * d_width);
    p.at_data.resize(p.z.size());
    p.at_pilots.resize(segments() * d_width);
    p.e = p.powers = p.errors = std::vector<float>(d_width);
    return p;
}

void tap_solver::convolve(const std::vector<sample>& taps, std::vector<sample>& out)
{
    // All are copied first, since a filter would wait for what has only just been stored.
    const int step = d_pilot_rows - 1 + d_window;
    for (int s = 0; s < segments(); s++)
        std::copy_n(&taps[s * d_width], d_width, &d_padded[s * step + d_pilot_rows - 1]);
    for (int s = 0; s < segments(); s++)
        d_ops.filter(&out[s * d_window],
                     d_window,
                     &d_padded[s * step],
                     &d_reversed[s * d_pilot_rows],
                     d_pilot_rows);
}

void tap_solver::match(const problem& p,
                       const std::vector<sample>& r,
                       std::vector<sample>& out)
{
    d_stream_ops.weigh(d_samples.data(), r.data(), p.w.data(), r.size());
    for (int s = 0; s < segments(); s++)
        d_ops.filter(&out[s * d_width],
                     d_width,
                     &d_samples[s * d_window],
                     &d_conjugated[s * d_pilot_rows],
                     d_pilot_rows);
}

std::vector<float> tap_solver::pilot_snapshots(const problem& p,
                                               std::vector<sample>& snapshots)
{
    std::vector<float>& mean_weights = d_mean_weights;
    mean_weights.assign(d_window, 0);
    std::vector<float> precisions(d_width, 1e-20f), variances(d_width);
    for (int s = 0; s < segments(); s++)
        for (int i = 0; i < d_window; i++)
            mean_weights[i] += p.w[s * d_window + i];
    for (float& weight : mean_weights)
        weight /= float(segments());
    for (int l = 0; l < d_num_taps; l++) {
        for (int j = 0; j < d_pilot_rows; j++)
            precisions[l] += mean_weights[j + l];
        variances[l] = 1 / precisions[l];
    }
    snapshots.resize(segments() * d_width);
    assign(d_samples, p.y.data(), p.y.size());
    d_stream_ops.add_scaled(d_samples.data(), p.explained.data(), p.y.size(), -1);
    match(p, d_samples, snapshots);
    for (int s = 0; s < segments(); s++)
        d_stream_ops.weigh(
            &snapshots[s * d_width], &snapshots[s * d_width], variances.data(), d_width);
    d_stream_ops.add_scaled(snapshots.data(), p.at_pilots.data(), snapshots.size(), 1);
    return precisions;
}

void tap_solver::find_errors(problem& p) const
{
    // The pilots are nearly random, so the errors follow the large-system equations of
    // Tse and Hanly: a sample's variance is its own plus the errors of the taps that
    // reach it. Without that, a few clean samples would seem to fix any number of taps.
    const basis& b = *d_basis;
    std::vector<float> weights(d_window), inverse_powers(d_width, 1);
    p.errors.assign(d_width, 0);
    p.precisions.assign(d_width, 0);
    for (int l = 0; l < d_num_taps; l++)
        inverse_powers[l] = 1 / p.powers[l];
    // Pilots with room for a guard are those of format 1, which are orthogonal.
    for (int step = 0; step < (d_pilot_rows >= 2 * d_num_taps - 1 ? 1 : error_steps);
         step++) {
        float others = 0;
        for (int i = 0; i < d_window; i++) {
            others += (i < d_num_taps ? p.errors[i] : 0) -
                      (i >= d_pilot_rows && i - d_pilot_rows < d_num_taps
                           ? p.errors[i - d_pilot_rows]
                           : 0);
            weights[i] =
                d_mean_weights[i] / (1 + d_mean_weights[i] * std::max(others, 0.0f));
        }
        for (int l = 0; l < d_num_taps; l++)
            p.precisions[l] =
                std::reduce(&weights[l], &weights[l] + d_pilot_rows) + 1e-20f;
        std::fill(p.errors.begin(), p.errors.end(), 0.0f);
        for (int k = 0; k < b.size; k++) {
            const float lambda = b.lambda[k], mu = b.mu[k],
                        share = lambda / d_data_times.count;
            for (int l = 0; l < d_num_taps; l++)
                p.errors[l] +=
                    share / (p.e[l] * lambda + p.precisions[l] * mu + inverse_powers[l]);
        }
    }
}

std::vector<float> tap_solver::extrinsic_snapshots(const problem& p,
                                                   std::vector<sample>& snapshots) const
{
    // A tap that the prior holds at zero shows nothing.
    std::vector<float> gains(d_width), precisions = p.precisions;
    for (int l = 0; l < d_num_taps; l++) {
        const float snr = p.powers[l] * precisions[l];
        gains[l] = 1 + 1 / std::max(snr, 1e-6f);
        precisions[l] *= snr > 0.1f;
    }
    snapshots.resize(segments() * d_width);
    for (int s = 0; s < segments(); s++)
        d_stream_ops.weigh(
            &snapshots[s * d_width], &p.at_pilots[s * d_width], gains.data(), d_width);
    return precisions;
}

void tap_solver::rotate(const std::vector<sample>& taps,
                        std::vector<sample>& out,
                        const time_grid& times,
                        int sign) const
{
    const double angle = 2 * pi * sign * d_band.centre;
    d_ops.turn(out.data(),
               taps.data(),
               times.count,
               d_width,
               std::polar(1.0, angle * times.first),
               std::polar(1.0, angle * times.step));
}

void tap_solver::solve(problem& p, int most_iterations)
{
    const basis& b = *d_basis;
    const int size = b.size * d_width;
    std::vector<sample> of_pilots(size), of_data(size);
    const auto project_pilots = [&] {
        rotate(d_taps, d_taps, d_pilot_times, -1);
        d_ops.multiply(of_pilots.data(),
                       b.from_pilots.data(),
                       d_taps.data(),
                       b.size,
                       segments(),
                       d_width);
    };
    const std::vector<float> precisions = pilot_snapshots(p, d_taps);
    project_pilots();
    rotate(p.z, d_snapshots, d_data_times, -1);
    d_ops.multiply(of_data.data(),
                   b.from_data.data(),
                   d_snapshots.data(),
                   b.size,
                   d_data_times.count,
                   d_width);

    // With the diagonal d of the Hessian alone, u/d is each weight plus noise of variance
    // 1/d.
    std::vector<float> diagonal(size), preconditioner(size);
    p.weights.assign(size, 0);
    p.freedom = 0;
    d_lead_precisions.assign(p.lead.size(), 0);
    int l = 0;
    const auto u = [&](int k) {
        return of_data[k * d_width + l] * p.e[l] +
               of_pilots[k * d_width + l] * precisions[l];
    };
    const auto d = [&](int k) { return p.e[l] * b.lambda[k] + precisions[l] * b.mu[k]; };
    for (l = 0; l < d_num_taps; l++) {
        float sum = 0, total = 0;
        for (int k = 0; k < b.size && b.lambda[k] > inner_share * b.lambda[0]; k++) {
            sum += b.lambda[k] * (std::norm(u(k) / d(k)) - 1 / d(k));
            total += b.lambda[k];
        }
        float power = sum / total;
        if (!p.lead.empty()) {
            // Each estimate of the power counts by its dimensions over its variance.
            const float noise = p.lead_noise[l],
                        of_lead =
                            (std::norm(p.lead[l]) + std::norm(p.lead[d_width + l])) / 2 -
                            noise,
                        level = std::max({ power, of_lead, 0.0f }),
                        ratio = (level + noise) / (level + 1 / d(0)),
                        weight = total / b.lambda[0] * ratio * ratio;
            power =
                (weight * power + lead_dimensions * of_lead) / (weight + lead_dimensions);
            d_lead_precisions[l] = d_lead_precisions[d_width + l] =
                p.lead_is_untuned ? 0 : 1 / (noise + b.missed * level);
        }
        p.powers[l] = power > least_power ? power : least_power;
    }
    // Few snapshots miss some taps. The power that they lack lies beside the others.
    const std::vector<float> seen = p.powers;
    // A step that overshoots sees more than was received.
    const float sum = std::reduce(seen.begin(), seen.end()),
                lacking = std::max(p.least_power / sum - 1, 0.0f);
    for (l = 0; l < d_num_taps; l++) {
        const int first = std::max(l - 2, 0), last = std::min(l + 3, d_num_taps);
        p.powers[l] *= std::min(most_power / sum, 1.0f);
        p.powers[l] +=
            lacking * std::reduce(&seen[first], &seen[first] + (last - first)) / 5;
        const float lead_precision = p.lead.empty() ? 0 : d_lead_precisions[l];
        for (int k = 0; k < b.size; k++) {
            const int at = k * d_width + l;
            diagonal[at] = p.e[l] * b.lambda[k] + 1 / p.powers[l];
            preconditioner[at] = 1 / (d(k) + 1 / p.powers[l]);
            p.weights[at] = u(k) * preconditioner[at];

            p.freedom += d(k) * preconditioner[at];
            if (lead_precision > 0)
                preconditioner[at] =
                    1 / (1 / preconditioner[at] + lead_precision * b.nu[k]);
        }
    }
    find_errors(p);
    if (most_iterations > 0) {
        match(p, p.y, d_taps);
        project_pilots();
        for (int k = 0; k < b.size; k++)
            for (int l = 0; l < d_width; l++)
                of_pilots[k * d_width + l] += of_data[k * d_width + l] * p.e[l];
        if (!p.lead.empty()) {
            rotate(p.lead, d_taps, d_lead_times, -1);
            add_lead(of_pilots);
        }
        conjugate_gradients(
            p, diagonal, preconditioner, std::move(of_pilots), most_iterations);
    }
    synthesise(p);
}

void tap_solver::synthesise(problem& p)
{
    const basis& b = *d_basis;
    d_ops.multiply(
        p.at_pilots.data(), b.at_pilots, p.weights.data(), segments(), b.size, d_width);
    d_ops.multiply(p.at_data.data(),
                   b.at_data,
                   p.weights.data(),
                   d_data_times.count,
                   b.size,
                   d_width);
    rotate(p.at_pilots, p.at_pilots, d_pilot_times, 1);
    rotate(p.at_data, p.at_data, d_data_times, 1);
    convolve(p.at_pilots, p.explained);
}

void tap_solver::apply_hessian(const problem& p,
                               const std::vector<float>& diagonal,
                               const std::vector<sample>& c,
                               std::vector<sample>& out)
{
    const basis& b = *d_basis;
    d_ops.multiply(d_taps.data(), b.at_pilots, c.data(), segments(), b.size, d_width);
    convolve(d_taps, d_samples);
    match(p, d_samples, d_taps);
    d_ops.multiply(
        out.data(), b.from_pilots.data(), d_taps.data(), b.size, segments(), d_width);
    d_stream_ops.weigh(d_snapshots.data(), c.data(), diagonal.data(), c.size());
    d_stream_ops.add_scaled(out.data(), d_snapshots.data(), c.size(), 1);
    if (!p.lead.empty()) {
        d_ops.multiply(d_taps.data(), b.at_lead, c.data(), 2, b.size, d_width);
        add_lead(out);
    }
}

void tap_solver::add_lead(std::vector<sample>& out)
{
    d_stream_ops.weigh(
        d_taps.data(), d_taps.data(), d_lead_precisions.data(), 2 * d_width);
    d_ops.multiply(d_snapshots.data(),
                   d_basis->from_lead.data(),
                   d_taps.data(),
                   d_basis->size,
                   2,
                   d_width);
    d_stream_ops.add_scaled(out.data(), d_snapshots.data(), out.size(), 1);
}

void tap_solver::conjugate_gradients(problem& p,
                                     const std::vector<float>& diagonal,
                                     const std::vector<float>& preconditioner,
                                     std::vector<sample> target,
                                     int most_iterations)
{
    const std::size_t size = target.size();
    const stream_ops& ops = d_stream_ops;
    std::vector<sample> residual = std::move(target), direction(size), product(size),
                        scaled(size);
    apply_hessian(p, diagonal, p.weights, product);
    float step = 1, last = HUGE_VALF;
    for (int done = 0; done < most_iterations; done++) {
        ops.add_scaled(residual.data(), product.data(), size, -step);
        ops.weigh(scaled.data(), residual.data(), preconditioner.data(), size);
        const float remaining =
            ops.correlate(scaled.data(), residual.data(), size).real();
        if (!(remaining > tolerance * p.freedom))
            return;
        ops.add_scaled(scaled.data(), direction.data(), size, remaining / last);
        direction.swap(scaled);
        apply_hessian(p, diagonal, direction, product);
        const float curvature =
            ops.correlate(direction.data(), product.data(), size).real();
        if (!(curvature > 0))
            return;
        step = (last = remaining) / curvature;
        ops.add_scaled(p.weights.data(), direction.data(), size, step);
    }
}

void tap_solver::evaluate(const problem& p, std::vector<sample>& knots) const
{
    const time_grid times = knot_times(segments() - 1);
    knots.resize(times.count * d_width);
    d_ops.multiply(knots.data(),
                   d_basis->at_knots,
                   p.weights.data(),
                   times.count,
                   d_basis->size,
                   d_width);
    rotate(knots, knots, times, 1);
}

} // namespace gr::oddm::dsp
