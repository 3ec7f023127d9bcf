// SPDX-License-Identifier: GPL-3.0-or-later
#include "joint_estimator.h"

#include "core/checks.h"
#include "core/stream_ops.h"
#include "receiver/tuning.h"

#include <cmath>
#include <numeric>

namespace gr::oddm::dsp {

namespace {

constexpr int most_pilot_passes = 4;
constexpr int most_iterations = 25;
constexpr int longest_lead = 144;
constexpr int most_searched_snapshots = 128;
// The outermost taps are left out while they add up to less than this share of the noise.
constexpr double negligible_share = 0.01;
constexpr double rough_share = 0.04;
// The detector keeps GᴴG from row to row, while that errs by less than this share of the
// noise.
constexpr double steady_share = 0.15;
constexpr int most_steady_rows = 8;

} // namespace

double joint_estimator::branch_state::power() const
{
    return std::reduce(problem.powers.begin(), problem.powers.end(), 0.0);
}

joint_estimator::joint_estimator(
    int m, int n, int pilot_rows, int num_taps, const std::vector<sample>& preamble)
    : d_m(m),
      d_n(n),
      d_pilot_rows(pilot_rows),
      d_num_taps(num_taps),
      d_lead_len(std::min(int(preamble.size()) / 2, longest_lead)),
      d_lead(preamble.end() - 2 * d_lead_len, preamble.end()),
      d_solver(m, n, pilot_rows, num_taps, d_lead_len),
      d_gradient(n)
{
    check_num_taps(num_taps, m, n);
    for (sample& symbol : d_lead)
        symbol = std::conj(symbol);
}

void joint_estimator::add_branch(soft_frame& f, const input& in)
{
    const int size = d_m * d_n, window = d_solver.window();
    const double power = in.symbols ? finite_energy("heard", in.symbols, size) / size : 0;
    if (power < 1e-50)
        return;
    branch_state b(d_n, d_num_taps);
    b.problem = d_solver.blank();
    b.scale = 1 / std::sqrt(power);
    b.input = d_offered;
    b.erasures = in.erasures;

    b.valid = b.problem.w;
    for (int s = 0; s < d_solver.segments(); s++)
        for (int i = 0; i < window; i++)
            if (const int q = s * d_m - d_pilot_rows + i;
                q >= -in.prefix_len && q < size && i < d_m && in.symbols[q] != sample()) {
                b.problem.y[s * window + i] = in.symbols[q] * float(b.scale);
                b.valid[s * window + i] = 1;
            }
    if (in.has_preamble) {
        b.preamble.resize(2 * d_lead_len + d_solver.width());
        d_ops.affine(b.preamble.data(),
                     in.symbols - d_pilot_rows - 2 * d_lead_len,
                     b.preamble.size(),
                     float(b.scale),
                     0);
        b.problem.lead = lead_snapshots(b, d_inputs > 0 ? d_solver.band().centre : 0);
        // What the snapshots leave of the preamble's power bounds the noise. They count
        // the noise that they have fitted, and miss a tenth of a fast channel.
        const double received = d_ops.energy(&b.preamble[d_num_taps],
                                             2 * d_lead_len - d_num_taps) /
                                (2 * d_lead_len - d_num_taps),
                     fitted =
                         d_ops.energy(b.problem.lead.data(), b.problem.lead.size()) / 2;
        b.most_noise_var = 1.5 * std::max(received - fitted, 0.0) + 0.1 * received;
        b.noise_var = std::clamp<double>(b.most_noise_var, least_noise_var, 1);
    }

    f.use_branches(int(d_branches.size()) + 1);
    branch& to = f.branches.back();
    d_ops.to_rows(in.symbols, d_m, d_n, d_m, float(b.scale), to.received[0]);
    d_branches.push_back(std::move(b));
}

bool joint_estimator::load(soft_frame& f, const std::vector<input>& inputs)
{
    std::vector<sample> pilots;
    for (int slot = 0; slot < d_n; slot++)
        for (int row = d_m - d_pilot_rows; row < d_m; row++)
            pilots.push_back(f.mean.get(row, slot));
    d_solver.set_pilots(pilots);
    d_branches.clear();
    d_inputs = 0;
    for (d_offered = 0; d_offered < inputs.size(); d_offered++)
        add_branch(f, inputs[d_offered]);
    d_inputs = d_branches.size();

    // First the matched filter, with all that was received as its noise. Later passes
    // weigh each sample by how little of the data reaches it.
    d_solver.set_band({ 0, white_width });
    for (branch_state& b : d_branches) {
        b.problem.w = b.valid;
        b.problem.lead_is_untuned = true;
        // Where there are taps to spare, weak paths matter, and only a third pass shows
        // them.
        for (int pass = 0;
             pass < (has_spare_taps() && d_n >= tuning::pedestal_slots ? 3 : 2);
             pass++) {
            solve(b, pass == 0 ? 0 : most_iterations);
            reweigh_pilots(b);
        }
        b.problem.lead_is_untuned = false;
        b.white = b.problem;
        b.white_noise_var = b.noise_var;
    }
    return d_inputs > 0;
}

bool joint_estimator::start(soft_frame& f, const std::vector<input>& inputs)
{
    if (!load(f, inputs))
        return false;
    assume(f, rank_bands()[0].band);
    return true;
}

void joint_estimator::solve(branch_state& b, int iterations)
{
    // The branch has unit power, of which few slots may not show all.
    b.problem.least_power = d_n < tuning::pedestal_slots ? float(1 - b.noise_var) : 0;
    if (!b.problem.lead.empty())
        b.problem.lead_noise = lead_noise(b, d_solver.band().width);
    d_solver.solve(b.problem, iterations);
}

void joint_estimator::assume(soft_frame& f, const doppler_band& band)
{
    d_branches.erase(d_branches.begin() + d_inputs, d_branches.end());
    f.use_branches(int(d_inputs));
    d_solver.set_band(band);
    for (branch_state& b : d_branches) {
        b.problem = b.white;
        b.noise_var = b.white_noise_var;
        b.last_step.clear();
        if (!b.preamble.empty())
            b.problem.lead = lead_snapshots(b, band.centre);
        for (int pass = 0; pass < most_pilot_passes; pass++) {
            const double before = b.noise_var;
            solve(b, most_iterations);
            reweigh_pilots(b);
            if (b.noise_var > 0.9 * before || b.noise_var * d_sufficient_sinr < b.power())
                break;
        }
    }
    d_refinements = 0;
    apply(f);
}

void joint_estimator::reweigh_pilots(branch_state& b)
{
    tap_solver::problem& p = b.problem;
    const int window = d_solver.window();
    std::vector<residual_row> rows(window);
    std::vector<float> powers(window), counts(window);
    for (std::size_t at = 0; at < p.y.size(); at += window)
        for (int i = 0; i < window; i++) {
            powers[i] += b.valid[at + i] * std::norm(p.y[at + i] - p.explained[at + i]);
            counts[i] += b.valid[at + i];
        }
    for (int i = 0; i < window; i++) {
        rows[i] = { powers[i] / std::max(counts[i], 1.0f), 0, counts[i] };
        for (int l = 0; l < d_num_taps; l++)
            if (i < l || i - l >= d_pilot_rows)
                rows[i].interference += p.powers[l];
    }
    update_noise(b, rows, 0);
    b.noise_var =
        std::min(b.noise_var, std::max<double>(b.most_noise_var, least_noise_var));
    std::vector<float> weights;
    for (const residual_row& row : rows)
        weights.push_back(1 / float(b.noise_var + row.interference));
    for (std::size_t at = 0; at < p.w.size(); at += window)
        for (int i = 0; i < window; i++)
            p.w[at + i] = b.valid[at + i] * weights[i];
}

void joint_estimator::update_noise(branch_state& b,
                                   const std::vector<residual_row>& rows,
                                   double distrust)
{
    // Fisher scoring. The fit has taken from each row a share of its variance v, which is
    // E / (v + E) if the taps' errors add E to it.
    // Noise cannot be told from the interference that is expected in every row.
    double least = HUGE_VAL;
    for (const residual_row& row : rows)
        least = row.count > 0 ? std::min(least, row.interference / 2) : least;
    least = std::max(
        { least < HUGE_VAL ? least : 0, double(least_noise_var), b.noise_var / 30 });
    const double power = b.power(),
                 error = std::reduce(b.problem.errors.begin(), b.problem.errors.end()) /
                         power;
    for (int step = 0; step < 3; step++) {
        double sum = 0, total = 1e-30;
        for (const residual_row& row : rows) {
            const double w = 1 / (b.noise_var + row.interference),
                         kept = 1 /
                                (1 + w * error * std::max(power - row.interference, 0.0)),
                         weight = row.count * kept * w * w /
                                  (1 + distrust * std::pow(w * row.interference, 2));
            sum += weight * (row.power - kept * row.interference);
            total += weight * kept;
        }
        b.noise_var = std::max({ sum / total, b.noise_var / 4, least });
    }
}

std::vector<joint_estimator::residual_row> joint_estimator::observe(soft_frame& f,
                                                                    int index)
{
    branch_state& b = d_branches[index];
    tap_solver::problem& p = b.problem;
    const int data_rows = d_m - d_pilot_rows, width = d_solver.width(),
              window = d_solver.window();
    // Both continue cyclically: the variances before the frame, and the weights after it.
    std::vector<float> variances(d_num_taps + d_m), weights(d_m + d_num_taps),
        interference(d_m);
    for (int row = -d_num_taps; row < d_m; row++)
        variances[d_num_taps + row] = f.variance[row < 0 ? wrap(row, d_m) : row];
    for (int l = 0; l < d_num_taps; l++)
        for (int row = 0; row < d_m; row++)
            interference[row] += p.powers[l] * variances[d_num_taps + row - l];
    std::vector<residual_row> rows(d_m);
    for (int row = 0; row < d_m; row++) {
        rows[row] = { 0, interference[row], double(d_n) };
        weights[row] = 1 / float(b.noise_var + interference[row]);
    }
    for (int l = 0; l < d_num_taps; l++)
        weights[d_m + l] = weights[l];
    for (const erasure& e : b.erasures)
        rows[e.row].count--;
    d_gradient.measure(f, index, data_rows, b.rows, b.erasures, weights);

    const float* const powers = d_gradient.mean_powers.data();
    for (int l = 0; l < d_num_taps; l++) {
        const float precision =
            std::transform_reduce(powers, powers + data_rows, &weights[l], 2e-20f) / 2;
        p.e[l] = precision;
        const float factor = 1 / (precision * b.gain);
        for (int i = 0; i < 2 * d_n; i++)
            p.z[i * width + l] =
                p.at_data[i * width + l] +
                d_gradient.sums.get(i % 2 * d_num_taps + l, i / 2) * factor;
    }
    for (int s = 0; s < d_solver.segments(); s++) {
        for (int i = 0; i < window; i++) {
            const int at = s * window + i,
                      row = i < d_pilot_rows ? data_rows + i : i - d_pilot_rows,
                      slot = s - (i < d_pilot_rows);
            if (slot < 0 || b.valid[at] == 0)
                continue; // the cyclic prefix keeps its weights: what comes before it is
                          // not known
            p.y[at] = p.explained[at] + d_gradient.residual.get(row, slot) * (1 / b.gain);
            p.w[at] = weights[row];
        }
    }
    for (int row = 0; row < d_m; row++)
        rows[row].power = d_gradient.residual_powers[row] * d_n /
                          std::max(rows[row].count, 1.0) / (b.gain * b.gain);
    return rows;
}

double joint_estimator::update(soft_frame& f, bool may_search)
{
    const bool is_damped = std::reduce(f.variance.begin(), f.variance.end()) > 0;
    std::vector<std::vector<residual_row>> rows;
    for (int index = 0; index < f.branch_count(); index++)
        rows.push_back(observe(f, index));
    // The band is sought again in what says more, the data or the pilots.
    const tap_solver::problem& best = strongest().problem;
    const int l = int(std::max_element(best.powers.begin(), best.powers.end()) -
                      best.powers.begin());
    const float* w = &best.w[d_solver.window() + l];
    d_refinements++;
    const doppler_band old = d_solver.band();
    const bool from_data = 2 * best.e[l] > std::reduce(w, w + d_pilot_rows);
    if (may_search && 2 * d_n <= most_searched_snapshots &&
        (d_refinements & (d_refinements - 1)) == 0 &&
        (from_data || old.width < widest_searched))
        d_solver.set_band(
            dsp::rank_bands(evidence(from_data ? source::data : source::residual))[0]
                .band);
    const bool is_same_band =
        old.centre == d_solver.band().centre && old.width == d_solver.band().width;

    double most_change = 0;
    for (std::size_t index = 0; index < d_branches.size(); index++) {
        branch_state& b = d_branches[index];
        assign(d_moved, b.problem.at_data.data(), b.problem.at_data.size());
        const std::vector<sample> before = b.problem.weights;
        solve(b, most_iterations);
        d_ops.add_scaled(d_moved.data(), b.problem.at_data.data(), d_moved.size(), -1);
        // The step takes the data to be white, and their beliefs to be independent of the
        // taps. Where it then overshoots or creeps, the next one points back or on, and
        // the secant through the two gives a better length.
        if (b.last_step.empty())
            b.step_length = 1;
        else
            b.step_length = std::clamp(
                b.step_length /
                    std::max(1 - d_ops.correlate(d_moved.data(),
                                                 b.last_step.data(),
                                                 d_moved.size())
                                         .real() /
                                     (d_ops.energy(b.last_step.data(), d_moved.size()) +
                                      1e-30f),
                             0.1f),
                tuning::shortest_step,
                tuning::longest_step);
        b.last_step = d_moved;
        std::vector<sample>& weights = b.problem.weights;
        const bool is_stretched = is_same_band && is_damped && b.step_length != 1;
        if (is_stretched) {
            d_ops.affine(
                weights.data(), weights.data(), weights.size(), b.step_length, 0);
            d_ops.add_scaled(
                weights.data(), before.data(), weights.size(), 1 - b.step_length);
            d_solver.synthesise(b.problem);
        } else {
            b.step_length = 1;
        }
        // Beliefs that hold some of the noise inflate the taps, which the received power
        // shows.
        const double energy = d_ops.energy(b.problem.at_data.data(), d_moved.size()) /
                              (2.0 * d_n),
                     room = 1 + 1 / std::sqrt(d_m * d_n) -
                            std::reduce(b.problem.errors.begin(), b.problem.errors.end());
        if (is_damped && b.erasures.empty() && energy > room && room > 0) {
            d_ops.affine(weights.data(),
                         weights.data(),
                         weights.size(),
                         float(std::sqrt(room / energy)),
                         0);
            d_solver.synthesise(b.problem);
        }
        const double change = d_ops.energy(d_moved.data(), d_moved.size()) / (2.0 * d_n);
        // The residual was that of the old taps.
        const double power = b.power();
        for (residual_row& row : rows[index])
            row.power -= std::min(change * std::max(1 - row.interference / power, 0.0),
                                  0.9 * row.power);
        const double before_noise_var = b.noise_var;
        update_noise(b, rows[index], tuning::belief_distrust);
        // The beliefs' variances follow the noise's, so an undamped step would oscillate.
        if (std::reduce(f.variance.begin(), f.variance.end()) > 0.1 * d_m * b.noise_var)
            b.noise_var = std::sqrt(b.noise_var * before_noise_var);
        most_change = std::max(most_change, change / b.noise_var);
    }
    return most_change;
}

void joint_estimator::refine(soft_frame& f)
{
    update(f, true);
    apply(f);
}

void joint_estimator::measure(soft_frame& f)
{
    constexpr int most_steps = 5;
    constexpr double settled_change = 2;
    d_sufficient_sinr = HUGE_VAL;
    for (int step = 0, moved = true; moved && step < most_steps; step++) {
        moved = update(f, step > 0) > settled_change;
        for (branch_state& b : d_branches)
            evaluate(b);
    }
}

void joint_estimator::evaluate(branch_state& b) const
{
    d_solver.evaluate(b.problem, b.knots);
    b.rows.load(b.knots.data(), 1, d_solver.width(), b.gain);
}

void joint_estimator::apply(soft_frame& f)
{
    const int width = d_solver.width();
    std::vector<double> snrs(d_num_taps);
    double error = 0; // of the estimate, over the noise
    for (branch_state& b : d_branches) {
        b.energies.assign(width, 0);
        for (int i = 0; i < 2 * d_n; i++)
            d_ops.add_powers(
                b.energies.data(), &b.problem.at_data[i * width], width, 0.5f / d_n);
        // Spare taps hold mostly noise that was fitted, which is no stronger than its
        // error.
        for (int l = 0; l < d_num_taps; l++)
            snrs[l] += std::max(b.energies[l] - has_spare_taps() * tuning::fitted_noise *
                                                    b.problem.errors[l],
                                b.energies[l] / 10) /
                       b.noise_var;
        error +=
            std::reduce(b.problem.errors.begin(), b.problem.errors.end()) / b.noise_var;
    }
    // The detector's work grows with the square of the span.
    double spare =
        std::max((d_is_rough ? rough_share : negligible_share) * (1 + error),
                 std::reduce(snrs.begin(), snrs.end()) / d_sufficient_sinr - 1);
    int first = 0, last = d_num_taps - 1;
    while (first < last && (spare -= std::min(snrs[first], snrs[last])) > 0)
        snrs[first] < snrs[last] ? first++ : last--;
    std::vector<int> delays;
    for (int l = first; l <= last; l++)
        if (l == first || l == last || snrs[l] > negligible_share / 10)
            delays.push_back(l);

    std::vector<double> disturbances;
    double snr = 1e-10;
    for (branch_state& b : d_branches) {
        double disturbance =
            b.noise_var + std::reduce(b.problem.errors.begin(), b.problem.errors.end());
        for (int l = 0; l < d_num_taps; l++)
            if (!std::binary_search(delays.begin(), delays.end(), l))
                disturbance += b.energies[l];
        disturbances.push_back(disturbance);
        snr += b.power() / disturbance;
    }
    const double noise_var =
        d_branches.size() == 1 ? disturbances[0] : 1 / std::max(snr, 1e-3);
    f.noise_var = std::max(float(noise_var), least_noise_var);
    // A product of two taps turns by up to this angle a row. An erasure is a step.
    const double turn = 4 * pi * half_widths[d_solver.band().width] / d_m;
    const bool is_smooth = std::all_of(d_branches.begin(),
                                       d_branches.end(),
                                       [](const auto& b) { return b.erasures.empty(); });
    f.steady_rows =
        1 + is_smooth * int(std::min(steady_share * std::min(noise_var, 1.0) / turn,
                                     most_steady_rows - 1.0));
    for (std::size_t index = 0; index < d_branches.size(); index++) {
        branch_state& b = d_branches[index];
        branch& to = f.branches[index];
        const auto gain = float(std::sqrt(noise_var / disturbances[index])),
                   change = gain / b.gain;
        if (change != 1)
            std::transform(to.received[0],
                           to.received[0] + 2 * d_m * f.stride,
                           to.received[0],
                           [=](float x) { return x * change; });
        b.gain = gain;
        to.scale = b.scale * gain;
        to.channel.reset(d_num_taps, delays);
        evaluate(b);
        b.rows.interpolate(to.channel, d_m);
        erase_taps(to.channel, d_m, d_n, b.erasures);
    }
}

const joint_estimator::branch_state& joint_estimator::strongest() const
{
    return *std::max_element(d_branches.begin(),
                             d_branches.begin() + d_inputs,
                             [](const auto& a, const auto& b) {
                                 return a.power() / a.noise_var < b.power() / b.noise_var;
                             });
}

std::vector<double> joint_estimator::snrs() const
{
    std::vector<double> result(d_offered);
    for (std::size_t index = 0; index < d_inputs; index++) {
        const branch_state& b = d_branches[index];
        const double power =
            std::reduce(b.problem.errors.begin(), b.problem.errors.end()) +
            d_ops.energy(b.knots.data(), b.knots.size()) / double(knot_times(d_n).count);
        result[b.input] = power / b.noise_var;
    }
    return result;
}

std::pair<double, double> joint_estimator::doppler() const
{
    const std::vector<sample>& knots = strongest().knots;
    const std::size_t width = d_solver.width();
    const std::size_t count = knots.size() - width;
    const std::complex<double> lagged =
        d_ops.correlate(&knots[width], knots.data(), count);
    const double energy =
        1e-30 +
        (d_ops.energy(knots.data(), count) + d_ops.energy(&knots[width], count)) / 2.0;
    const double per_symbol = knots_per_slot / (2 * pi * d_m);
    return { std::arg(lagged) * per_symbol,
             std::sqrt(2 * std::max(0.0, 1 - std::abs(lagged) / energy)) * per_symbol };
}

std::vector<sample> joint_estimator::taps(const time_grid& times) const
{
    const branch_state& b = strongest();
    std::vector<sample> result;
    for (int l = 0; l < d_num_taps; l++)
        for (int i = 0; i < times.count; i++) {
            const double position = times[i] * knots_per_slot;
            const sample* before = &b.knots[int(position) * d_solver.width() + l];
            result.push_back((*before + float(position - int(position)) *
                                            (before[d_solver.width()] - *before)) /
                             float(b.scale));
        }
    return result;
}

} // namespace gr::oddm::dsp
