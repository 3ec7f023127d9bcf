// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_search.h"

#include "core/fft.h"
#include "core/matrix_ops.h"
#include "core/shared_cache.h"
#include "core/stream_ops.h"
#include "lag_products.h"
#include "receiver/tuning.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

namespace gr::oddm::dsp {

namespace {

constexpr std::size_t most_bands = 5, most_peaks = 3;
// A chirp that is tuned to the nearest of so many steps a slot rate errs by -25 dB.
constexpr int preamble_steps = 8;

//! The Karhunen-Loève functions of one width, at the times of the evidence.
struct basis {
    basis(int width, const time_grid& times, const time_grid& preamble)
    {
        const std::vector<float> b =
            karhunen_loeve(width, times, { times, preamble }, lambda);
        const int size = int(lambda.size()), count = times.count;
        analysis = transposed(b.data(), count, size);
        at_preamble.assign(b.begin() + count * size, b.end());
        std::vector<double> inside(count * count);
        for (int k = 0; k < size && lambda[k] > 0.02f * lambda[0]; k++, spare--)
            for (int i = 0; i < count * count; i++)
                inside[i] +=
                    b[i / count * size + k] * b[i % count * size + k] / lambda[k];
        spare += count;
        projector = lag_products::weights(inside.data(), count);
    }

    std::vector<float> lambda;
    std::vector<float> analysis;    //!< [function][time]
    std::vector<float> at_preamble; //!< [half][function]
    int spare = 0;                  //!< The dimensions outside the band
    aligned_vector<double> projector;
};

std::shared_ptr<const std::vector<basis>> bases_for(const band_evidence& e)
{
    static shared_cache<std::array<double, 4>, const std::vector<basis>> cache(1 << 23);
    const time_grid& t = e.times;
    const time_grid preamble{ e.preamble_times.first - t.first,
                              e.preamble_times.step,
                              e.preamble ? 2 : 0 };
    return cache.get(
        { double(t.count), t.step, e.preamble ? preamble.first : 0, preamble.step },
        30 * t.count * t.count,
        [&] {
            auto bases = std::make_shared<std::vector<basis>>();
            for (std::size_t width = 0; width < half_widths.size(); width++)
                bases->emplace_back(
                    int(width), time_grid{ 0, t.step, t.count }, preamble);
            return bases;
        });
}

//! The highest few peaks on a circle that valleys part, with their places.
std::vector<std::pair<float, int>> peaks(const sample* values, int count)
{
    const auto at = [&](int i) { return values[i & (count - 1)].real(); };
    int lowest = 0;
    float top = at(0);
    for (int i = 1; i < count; i++) {
        lowest = at(i) < at(lowest) ? i : lowest;
        top = std::max(top, at(i));
    }
    const float depth = 0.01f * (top - at(lowest));
    std::vector<std::pair<float, int>> found;
    bool is_rising = true;
    for (int i = lowest, turn = lowest; i <= lowest + count; i++) {
        const float change = (at(i) - at(turn)) * (is_rising ? 1 : -1);
        if (change < -depth && std::exchange(is_rising, !is_rising))
            found.emplace_back(at(turn), turn);
        turn = change > 0 || change < -depth ? i : turn;
    }
    std::sort(found.rbegin(), found.rend());
    found.resize(std::min(found.size(), most_peaks));
    return found;
}

struct candidate {
    doppler_band band;
    double likelihood;
    double of_pilots; //!< Their part of it, but for what the band leaves above the noise
};

class search
{
public:
    explicit search(const band_evidence& e)
        : d_e(e), d_powers(e.width), d_turned(e.snapshots.size())
    {
        for (int i = 0; i < e.times.count; i++)
            d_ops.add_powers(d_powers.data(),
                             &e.snapshots[i * e.width],
                             e.width,
                             1.0f / e.times.count);
        d_energy = d_ops.energy(e.snapshots.data(), e.snapshots.size());
        for (double centre = -e.reach; e.prior && centre <= e.reach; centre += 0.25)
            d_most_prior = std::max(d_most_prior, e.prior({ centre, white_width }));
        for (int l = 0; l < e.width; l++)
            d_powers[l] =
                std::max({ d_powers[l] - 1, e.powers.empty() ? 0 : e.powers[l], 0.05f });
    }

    double energy() const { return d_energy; }

    //! Sets what is the same for all centres.
    void set_width(int width, const basis& b)
    {
        const int size = int(b.lambda.size()), taps = d_e.width;
        d_width = width;
        d_basis = &b;
        d_gains.resize(size * taps);
        d_weights.resize(size * taps);
        d_covariances.assign(3 * taps, 0);
        std::vector<double> determinants(taps, 1);
        d_occam = 0;
        for (int k = 0; k < size; k++) {
            for (int l = 0; l < taps; l++) {
                const float level = d_powers[l] * b.lambda[k] + 1;
                d_gains[k * taps + l] = d_powers[l] / level;
                determinants[l] *=
                    std::min(d_powers[l], tuning::most_counted_snr) * b.lambda[k] + 1;
            }
            for (int l = 0; l < taps && (k % 24 == 23 || k + 1 == size); l++)
                d_occam += std::log(std::exchange(determinants[l], 1));
            for (int pair = 0; d_e.preamble && pair < 3; pair++) {
                const float known = b.at_preamble[pair / 2 * size + k] *
                                    b.at_preamble[(pair + 1) / 2 * size + k] *
                                    b.lambda[k];
                for (int l = 0; l < taps; l++)
                    d_covariances[pair * taps + l] -= known * d_gains[k * taps + l];
            }
        }
        d_pilots_occam = d_occam;
        if (!d_e.preamble)
            return;
        // What the pilots leave open of the preamble's taps, and the preamble's own
        // error.
        const std::vector<float> noise = d_e.preamble_noise(width);
        const auto shared =
            float(correlation(half_widths[width], d_e.preamble_times.step));
        double determinant = 1;
        for (int l = 0; l < taps; l++) {
            float &a = d_covariances[l], &c = d_covariances[taps + l],
                  &d = d_covariances[2 * taps + l];
            a = d_powers[l] * (1 + a) + noise[l];
            c = d_powers[l] * (shared + c);
            d = d_powers[l] * (1 + d) + noise[l];
            const float own = std::max(a * d - c * c, noise[l] * noise[l]);
            determinant *= own;
            a /= own, c /= own, d /= own;
        }
        d_occam += std::log(determinant);
    }

    //! Whether the preamble agrees with a band that is much narrower than this.
    bool is_settled(int width) const
    {
        // Few snapshots show no gap that could tell of an alias.
        return d_is_settled && d_e.times.count >= 24 && width > d_best_band.width + 2 &&
               half_widths[width] > half_widths[d_best_band.width] +
                                        2 / (d_e.times.count * d_e.times.step);
    }

    //! Whether a band's gap cuts through the best band, so that it is another alias.
    bool cuts_best(const doppler_band& band) const
    {
        return std::abs(
                   std::remainder(band.centre - d_best_band.centre, 1 / d_e.times.step)) >
               half_widths[band.width] - half_widths[d_best_band.width] / 2 + 0.03;
    }

    //! Adds the band with this centre, and its aliases. Returns whether it is the best.
    bool add(double centre, std::vector<candidate>& bands)
    {
        const int size = int(d_basis->lambda.size()), taps = d_e.width;
        const time_grid &times = d_e.times, &early = d_e.preamble_times;
        d_matrix.turn(d_turned.data(),
                      d_e.snapshots.data(),
                      times.count,
                      taps,
                      1,
                      std::polar(1.0, -2 * pi * centre * times.step));
        d_matrix.multiply(d_weights.data(),
                          d_basis->analysis.data(),
                          d_turned.data(),
                          size,
                          times.count,
                          taps);
        d_scaled.resize(d_weights.size());
        d_ops.weigh(d_scaled.data(), d_weights.data(), d_gains.data(), d_weights.size());
        const double left = d_energy - d_ops
                                           .correlate(d_scaled.data(),
                                                      d_weights.data(),
                                                      d_weights.size())
                                           .real(),
                     count = double(d_turned.size()),
                     noise =
                         std::clamp(left / count, tuning::least_noise, d_e.most_noise),
                     of_pilots =
                         d_energy - left / noise - count * std::log(noise) - d_occam -
                         tuning::beyond_prior *
                             std::max(half_widths[d_width] - tuning::widest_in_range,
                                      0.0);
        d_predicted.resize(2 * taps);
        if (d_e.preamble)
            d_matrix.multiply(d_predicted.data(),
                              d_basis->at_preamble.data(),
                              d_scaled.data(),
                              2,
                              size,
                              taps);

        const double period = 1 / times.step, best = d_best;
        for (double alias = centre - period * std::floor((centre + d_e.reach) / period);
             alias <= d_e.reach;
             alias += period) {
            const doppler_band band{ alias, d_width };
            double total = of_pilots +
                           tuning::width_prior *
                               std::min(half_widths[d_width], tuning::usual_half_width) +
                           (d_e.prior ? d_e.prior(band) : 0);
            if (total < of_pilots + d_most_prior - tuning::band_margin / 4 &&
                d_e.preamble)
                continue;
            const double unchecked = total;
            if (d_e.preamble && total > d_best - 2 * tuning::band_margin) {
                const auto step = int(std::lround(alias * preamble_steps));
                std::vector<sample>& z = d_preambles[step];
                if (z.empty())
                    z = d_e.preamble(double(step) / preamble_steps);
                const auto first = sample(std::polar(
                               1.0, 2 * pi * alias * (early[0] - times.first))),
                           second = sample(std::polar(
                               1.0, 2 * pi * alias * (early[1] - times.first)));
                const sample back = first * std::conj(second);
                for (int l = 0; l < taps; l++) {
                    const sample u = z[l] - first * d_predicted[l],
                                 v = z[taps + l] * back - first * d_predicted[taps + l];
                    total -= d_covariances[2 * taps + l] * std::norm(u) +
                             d_covariances[l] * std::norm(v) -
                             2 * d_covariances[taps + l] * (u * std::conj(v)).real();
                }
            }
            if (total > d_best) {
                d_best = total;
                d_best_band = band;
                // A preamble that fits leaves 1 for each half and tap.
                d_is_settled = d_e.preamble && unchecked - total < 2 * 2 * taps;
            }
            if (total > d_best - 2 * tuning::band_margin)
                bands.push_back(
                    { band,
                      total,
                      d_energy - std::min(left, count) / std::min(noise, 1.0) -
                          count * std::log(std::min(noise, 1.0)) - d_pilots_occam });
        }
        return d_best > best;
    }

private:
    const band_evidence& d_e;
    stream_ops d_ops = stream_ops::select();
    matrix_ops d_matrix = matrix_ops::select();
    std::vector<float> d_powers;
    int d_width = 0;
    const basis* d_basis = nullptr;
    std::vector<float> d_gains; //!< p / (p·λ + 1), as [function][tap]
    std::vector<float>
        d_covariances;  //!< Of the preamble's halves, over their determinant
    double d_occam = 0; //!< The logarithm of all determinants
    double d_pilots_occam = 0;
    double d_energy = 0;
    double d_most_prior = 0;
    double d_best = -HUGE_VAL;
    doppler_band d_best_band{};
    bool d_is_settled = false;
    std::vector<sample> d_turned, d_weights, d_scaled, d_predicted;
    std::map<int, std::vector<sample>> d_preambles;
};

} // namespace

std::vector<ranked_band> rank_bands(const band_evidence& e)
{
    const int count = e.times.count, centres = 8 << std::ilogb(count);
    const lag_products products(
        transposed(e.snapshots.data(), count, e.width).data(), count, e.width);
    const auto bases = bases_for(e);
    std::vector<std::complex<double>> sums(count);
    fft scan(centres);
    search likelihood(e);
    std::vector<candidate> all;
    bool has_alias = false;
    double best_level = HUGE_VAL; // of what the best band leaves outside
    for (std::size_t width = 0; width < bases->size(); width++) {
        const basis& b = (*bases)[width];
        const bool is_settled = likelihood.is_settled(int(width));
        if (half_widths[width] * e.times.step > 0.5 ||
            (is_settled && !has_alias && b.spare < 2))
            break;
        if (b.spare < 2) { // so few snapshots show no edge of such a band
            likelihood.set_width(int(width), b);
            for (int sixth = -2; sixth <= 3; sixth++)
                likelihood.add(sixth / 6.0 / e.times.step, all);
            continue;
        }
        // The energy inside a band is a trigonometric polynomial in its centre.
        products.weighed(b.projector, sums.data());
        std::copy(sums.begin() + 1, sums.end(), scan.in() + 1);
        scan.forward();
        // What a band leaves outside must be like noise, and not far above what the best
        // leaves.
        // Once a band has settled, a wider one must leave two standard errors less, or be
        // an alias.
        const double spare = b.spare * e.width;
        double most = spare * 2.5 * e.most_noise;
        bool is_set = false;
        for (const auto& [inside, place] : peaks(scan.out(), centres)) {
            const double outside = likelihood.energy() - sums[0].real() - 2 * inside;
            if (outside > most)
                break;
            most = std::min(most, 3 * std::max<double>(outside, spare));
            const doppler_band band{ double(place) / centres / e.times.step, int(width) };
            const bool is_alias = is_settled && likelihood.cuts_best(band) &&
                                  outside < 2 * best_level * spare + spare;
            has_alias |= is_alias;
            if (is_settled && !is_alias &&
                outside > spare * best_level * (1 - 2 / std::sqrt(spare)))
                continue;
            if (!std::exchange(is_set, true))
                likelihood.set_width(int(width), b);
            if (likelihood.add(band.centre, all))
                best_level = outside / spare;
        }
    }

    std::stable_sort(all.begin(), all.end(), [](const auto& a, const auto& b) {
        return a.likelihood > b.likelihood;
    });
    // The likeliest width stands for each centre. Between centres the pilots count for
    // less: a flat spectrum takes two lines that lie close for likelier than two far
    // apart.
    std::vector<ranked_band> bands;
    for (const candidate& c : all) {
        const auto is_near = [&](const ranked_band& other) {
            // Two bands differ if one holds the other's gap.
            const double gap = 1 - 2 * half_widths[other.band.width];
            return std::abs(c.band.centre - other.band.centre) <
                   (gap > 0.1 ? std::min(0.6 * gap, tuning::band_novelty)
                              : tuning::band_novelty);
        };
        if (c.likelihood > all[0].likelihood - 2 * tuning::band_margin &&
            std::none_of(bands.begin(), bands.end(), is_near))
            bands.push_back(
                { c.band,
                  c.likelihood -
                      (e.preamble ? 1 - tuning::pilots_weight : 0) * c.of_pilots });
    }
    if (bands.empty())
        return { { { 0, white_width }, 0 } };
    std::stable_sort(bands.begin(), bands.end(), [](const auto& a, const auto& b) {
        return a.log_likelihood > b.log_likelihood;
    });
    bands.resize(std::min(bands.size(), most_bands));
    for (auto band = bands.rbegin(); band != bands.rend(); band++)
        band->log_likelihood -= bands[0].log_likelihood;
    return bands;
}

} // namespace gr::oddm::dsp
