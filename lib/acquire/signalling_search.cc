// SPDX-License-Identifier: GPL-3.0-or-later
#include "signalling_search.h"

#include "receiver/tuning.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::oddm::radio {

namespace {

constexpr int lags = preamble_fit::lags;
// Without a burst, a likelihood ratio exceeds eˣ with a probability below e⁻ˣ. In 10⁸
// samples there are e²³ starts, offsets and polarities, which leaves a margin of e⁷.
constexpr float least_likelihood = 30;
// Signals that are not white inflate the preamble's. It needs twice that to stand alone,
// and else counts for two thirds at most.
constexpr float certain_preamble = 2 * least_likelihood;
constexpr float doubtful_preamble = least_likelihood * 2 / 3;
// A slot is taken to be lost in a fade with a probability of e⁻² or so.
constexpr float least_slot_score = -2;
constexpr std::size_t most_hypotheses = 4;
constexpr int checked = 2; // slots at the end of a burst

} // namespace

signalling_search::signalling_search(const format2& rows, const pulse& pulse)
    : d_format(rows),
      d_sps(pulse.sps()),
      d_conjugated(rows.all_pilots()),
      d_front_end(pulse)
{
    for (sample& symbol : d_conjugated)
        symbol = std::conj(symbol);
    for (int kind = 0; kind < burst_mode::kinds; kind++)
        for (const int slots : rows.lengths())
            if (burst_mode::is_known(kind) &&
                rows.payload_rows({ kind, slots }).count() > 0)
                d_fields.push_back({ kind, slots });
    for (int slot = -1; slot < rows.most_slots; slot++)
        for (const signalling field : d_fields)
            d_sequences.push_back(uint8_t(
                slot < field.slots ? rows.sequence_at(field, dsp::wrap(slot, field.slots))
                                   : pilot_sequences));
}

signalling_search::state signalling_search::begin(std::vector<preamble_fit> fits,
                                                  bool is_promising) const
{
    state s;
    s.least_score =
        (is_promising ? 3 : 1) * least_slot_score - std::log(float(d_fields.size()));
    s.is_over = fits.empty() || d_fields.empty();
    for (preamble_fit& fit : fits) {
        // The preamble saw the paths at one moment of their fading, so the expected delay
        // profile is a smoothed one, and the same for all antennas.
        std::array<float, lags> profile{};
        std::vector<float> levels;
        float total = 1e-6f;
        for (const auto& energies : fit.energies) {
            levels.push_back(std::reduce(energies.begin(), energies.end()) - lags);
            for (int l = 0; l < lags; l++) {
                const float path = std::max(energies[l] - 2, 0.0f);
                for (int near = std::max(l - 3, 0); near < std::min(l + 4, lags);
                     near++) {
                    const float own = near == l                 ? 0.6f
                                      : std::abs(near - l) == 1 ? 0.2f
                                                                : 0;
                    const float part = path * (tuning::diffuse_share / 7 +
                                               (1 - tuning::diffuse_share) * own);
                    profile[near] += part;
                    total += part;
                }
            }
        }
        // The fit takes the channel to be still, and errs the more the stronger it is.
        double& likelihood = fit.guess.log_likelihood;
        likelihood -= std::max(likelihood - certain_preamble - 1, 0.0) *
                      (1 - tuning::preamble_weight);
        trial& t = s.trials.emplace_back(trial{ std::move(fit) });
        const float least = tuning::least_signal_share / std::sqrt(float(levels.size()));
        for (const float level : levels) {
            const float snr =
                (d_format.pilot_rows - 1) *
                std::clamp(level / (2 * chirp_len), least, tuning::most_signal_share);
            auto& weights = t.weights.emplace_back();
            for (int l = 0; l < lags; l++) {
                const float rho = snr * profile[l] / total;
                weights[l] = rho / (1 + rho);
                t.cost += std::log1p(rho);
            }
        }
        t.scores.assign(d_fields.size(), -std::log(float(d_fields.size())));
    }
    return s;
}

bool signalling_search::is_certain(const state& s)
{
    return std::any_of(s.trials.begin(), s.trials.end(), [](const trial& t) {
        return t.fit.guess.log_likelihood > certain_preamble;
    });
}

int64_t signalling_search::pilots_at(const trial& t, int slot) const
{
    return t.fit.first_path + (2 * chirp_len + (slot + 1) * d_format.m) * d_sps;
}

int signalling_search::next_stop(const state& s) const
{
    const int done = s.slots_read;
    return std::min(done == 0 ? format2::least_slots : done + std::max(2, done / 2),
                    d_format.most_slots);
}

std::pair<int64_t, int64_t> signalling_search::wanted(const state& s) const
{
    int64_t first = INT64_MAX, last = INT64_MIN;
    for (const trial& t : s.trials) {
        first = std::min(first, pilots_at(t, s.slots_read - 1));
        last = std::max(last, pilots_at(t, next_stop(s) - 1));
    }
    return { first, last + d_front_end.input_len(d_format.pilot_rows + lags) };
}

std::pair<int64_t, int64_t> signalling_search::last_slots(const state& s) const
{
    const int last = s.hypotheses[0].field.slots - 1;
    return { pilots_at(s.trials[0], last + 1 - checked),
             pilots_at(s.trials[0], last) +
                 d_front_end.input_len(d_format.pilot_rows + lags) };
}

std::vector<signalling_search::sequence_scores> signalling_search::score_slots(
    const trial& t, int first, int last, const stream_reader& read)
{
    const int rows = d_format.pilot_rows, step = d_format.m * d_sps;
    const antenna_samples& samples =
        read(pilots_at(t, first),
             (last - 1 - first) * step + d_front_end.input_len(rows + lags),
             t.fit.guess.inverted);
    std::vector<sequence_scores> slots(last - first);
    std::vector<sample> symbols(rows + lags);
    for (int slot = 0; slot < last - first; slot++) {
        sequence_scores& fits = slots[slot];
        float mean = 0, variance = 1e-6f;
        for (std::size_t a = 0; a < samples.size(); a++) {
            d_front_end.symbols(
                &samples[a][slot * step], rows + lags, t.fit.guess.cfo, symbols.data());
            // Each lag is judged by the energy that its correlation has on data.
            const float least = 1e-3f * d_ops.energy(symbols.data(), symbols.size());
            if (!(least > 1e-33f))
                continue;
            float weights[lags], energy = d_ops.energy(symbols.data(), rows);
            for (int l = 0; l < lags; l++) {
                mean += t.weights[a][l];
                variance += t.weights[a][l] * t.weights[a][l];
                weights[l] = t.weights[a][l] / std::max(energy, least);
                energy += std::norm(symbols[l + rows]) - std::norm(symbols[l]);
            }
            sample correlations[pilot_sequences * lags];
            float powers[pilot_sequences * lags] = {};
            for (int i = 0; i < pilot_sequences; i++)
                d_matrix.filter(correlations + i * lags,
                                lags,
                                symbols.data(),
                                &d_conjugated[i * rows],
                                rows);
            d_ops.add_powers(powers, correlations, pilot_sequences * lags, 1);
            for (int i = 0; i < pilot_sequences; i++)
                fits[i] += std::transform_reduce(
                    weights, weights + lags, powers + i * lags, 0.0f);
        }
        // A narrow signal fits all lags alike, so the sequences scatter more than in
        // white noise, and each counts for that much less.
        const float top = *std::max_element(fits.begin(), fits.end());
        float scatter = -(top - mean) * (top - mean);
        for (const float fit : fits)
            scatter += (fit - mean) * (fit - mean);
        const float trust =
            variance / std::max(variance, scatter / (pilot_sequences - 1));
        for (float& fit : fits)
            fit = std::max(trust * (fit - t.cost), least_slot_score);
    }
    return slots;
}

void signalling_search::advance(state& s, const stream_reader& read)
{
    const int first = s.slots_read ? s.slots_read : -1, last = next_stop(s);
    for (trial& t : s.trials) {
        const uint8_t* sequence = &d_sequences[(first + 1) * d_fields.size()];
        for (const sequence_scores& slot : score_slots(t, first, last, read)) {
            float padded[pilot_sequences + 1] = {};
            std::copy(slot.begin(), slot.end(), padded);
            for (float& score : t.scores)
                score += padded[*sequence++];
        }
    }
    s.slots_read = last;
    decide(s);
}

void signalling_search::decide(state& s) const
{
    const bool certain = is_certain(s);
    const auto best_of = [](const trial& t) {
        return t.fit.guess.log_likelihood +
               *std::max_element(t.scores.begin(), t.scores.end());
    };
    std::stable_sort(
        s.trials.begin(), s.trials.end(), [&](const trial& a, const trial& b) {
            return best_of(a) > best_of(b);
        });
    const trial& leader = s.trials[0];
    const double best = best_of(leader), preamble = leader.fit.guess.log_likelihood,
                 pilots = best - preamble;
    while (best_of(s.trials.back()) < best - 2 * tuning::search_margin)
        s.trials.pop_back();

    std::vector<hypothesis> close;
    for (const trial& t : s.trials)
        for (std::size_t i = 0; i < d_fields.size(); i++)
            if (const double lead = t.fit.guess.log_likelihood + t.scores[i] - best;
                lead > -tuning::search_margin) {
                close.push_back(t.fit.guess);
                close.back().field = d_fields[i];
                close.back().log_likelihood = lead;
            }
    const auto goes_on = [&](const hypothesis& h) {
        return h.field.slots > s.slots_read;
    };
    const auto differs = [&](const hypothesis& h) {
        return !(h.field == close[0].field);
    };
    const bool is_burst =
        certain ||
        std::min<double>(preamble, doubtful_preamble) + pilots > least_likelihood;
    // Without a burst every score falls from slot to slot, and one that has lost all that
    // it had by chance hardly comes back.
    const bool is_fading =
        !certain && std::none_of(close.begin(), close.end(), [&](const hypothesis& h) {
            return goes_on(h) && pilots + h.log_likelihood > s.least_score;
        });
    s.is_over = is_fading || std::none_of(close.begin(), close.end(), goes_on) ||
                (is_burst && std::none_of(close.begin(), close.end(), differs));
    if (!s.is_over || !is_burst)
        return;
    std::stable_sort(
        close.begin(), close.end(), [](const hypothesis& a, const hypothesis& b) {
            return a.log_likelihood > b.log_likelihood;
        });
    s.is_signalled = pilots > 0;
    close.resize(std::min(close.size(), most_hypotheses), close[0]);
    s.hypotheses = std::move(close);
}

bool signalling_search::ends_in_place(const state& s, const stream_reader& read)
{
    constexpr float least_score = 5; // which data reach once in e⁵ bursts at most
    const signalling field = s.hypotheses[0].field;
    const auto slots = score_slots(s.trials[0], field.slots - checked, field.slots, read);
    float score = 0;
    for (int i = 0; i < checked; i++)
        score += slots[i][d_format.sequence_at(field, field.slots - checked + i)];
    return score > least_score;
}

} // namespace gr::oddm::radio
