// SPDX-License-Identifier: GPL-3.0-or-later
#include "conditioner.h"

#include "dc_tracker.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

// An image must stand this many times above the variance of its estimate, and be weak
// enough to be one.
constexpr double image_significance = 14;
constexpr double largest_image = 0.3;

} // namespace

void conditioner::balance(std::vector<sample>& x) const
{
    // A signal is circular, so in y = x + β·conj(x) the mean of y² is 2β times the power.
    constexpr std::size_t piece = 256;
    std::complex<double> squares;
    double energy = 1e-60, variance = 0;
    for (std::size_t first = 0; first + piece <= x.size(); first += piece) {
        const dsp::sample_sums sums = d_ops.sums(&x[first], piece);
        const double own = sums.energy;
        squares += sums.squares;
        energy += own;
        // Frequency-selective fading leaves about half as many independent samples.
        variance += 4 * own * own * d_pulse.sps() / piece;
    }
    const auto image =
        sample(squares /
               (energy + std::sqrt(std::max(energy * energy - std::norm(squares), 0.0))));
    if (!(std::norm(squares) > image_significance * variance &&
          std::abs(image) < largest_image))
        return;
    for (sample& y : x)
        y -= image * std::conj(y);
}

bool conditioner::is_channel(const sample* x,
                             const std::vector<sample>& preamble,
                             double cfo,
                             double low,
                             double high,
                             double height)
{
    // The taps within reach cannot add up to a higher peak.
    if (std::abs((low + high) / 2 - cfo) > 0.55 || height > 6 * reach)
        return false;
    // Least squares by Gauss-Seidel, for the preamble's shifts are nearly orthogonal.
    const int count = int(preamble.size()), bins = 512;
    std::vector<sample> y(count);
    d_front_end.symbols(x - reach * d_pulse.sps(), count, cfo, y.data());
    std::vector<sample> residual = y;
    for (int step = 0; step < 3 * 2 * reach; step++) {
        const int lag = step % (2 * reach), size = count - lag;
        d_ops.add_scaled(&residual[lag],
                         preamble.data(),
                         size,
                         d_ops.correlate(&residual[lag], preamble.data(), size) /
                             -float(size));
    }
    dsp::fft transform(bins);
    std::vector<float> powers(bins);
    const auto level = [&](const std::vector<sample>& symbols) {
        std::copy(symbols.begin(), symbols.end(), transform.in());
        transform.forward();
        std::transform(transform.out(),
                       transform.out() + bins,
                       powers.begin(),
                       [](sample v) { return std::norm(v); });
        // The chirps beat, so a few bins alone may lie in a null.
        const int width = std::max(int(std::lround((high - low) * bins)), 12),
                  first = int(std::lround(((low + high) / 2 - cfo) * bins)) - width / 2;
        double sum = 0;
        for (int k = first; k < first + width; k++)
            sum += powers[dsp::wrap(k, bins)];
        return sum / width;
    };
    // The fit takes an eighth of an interferer's dimensions, and all of a channel's peak
    // but for the noise. An interferer may also begin after the preamble.
    const double left = level(residual), received = level(y);
    std::nth_element(powers.begin(), powers.begin() + bins / 2, powers.end());
    // And the spectrum of a short burst has low peaks by chance.
    const double median = powers[bins / 2];
    return height < 16 ? left < std::max(0.4 * received, height / 5 * median)
                       : left < 0.4 * received && height * median < 8 * received;
}

void conditioner::load(const capture& burst,
                       const hypothesis& h,
                       const burst_layout& layout,
                       int margin,
                       const std::vector<int>& offsets,
                       std::size_t length)
{
    d_samples.resize(burst.samples.size());
    d_findings.assign(burst.samples.size(), {});
    const int sps = d_pulse.sps(),
              count = dsp::waveform_len(d_pulse, margin + layout.symbols());
    double level = 1e-30;
    for (std::size_t a = 0; a < d_samples.size(); a++) {
        const sample* raw =
            &burst.samples[a][h.start - burst.first - margin * sps + offsets[a]];
        std::vector<sample>& x = d_samples[a];
        x.reserve(length);
        x.resize(count);
        subtract(
            d_ops,
            x.data(),
            raw,
            count,
            dc_tracker::for_burst(burst.dc[a], dc_of(d_ops, raw, count), count / sps));
        level = std::max(level, d_ops.energy(x.data(), x.size()) / double(x.size()));
        for (std::size_t i = 0; h.inverted && i < x.size(); i++)
            x[i] = std::conj(x[i]);
        const interference_filter::burst_context context{
            burst.has_tone,
            [&](double low, double high, double height) {
                return is_channel(
                    &x[margin * sps], layout.preamble, h.cfo, low, high, height);
            }
        };
        d_findings[a] = d_filter.clean(x, &context);
        balance(x);
        x.resize(length);
    }
    d_level_db = 10 * std::log10(level);
}

std::vector<dsp::erasure>
conditioner::erase(std::size_t antenna, sample* frame, int first, int m, int n) const
{
    std::vector<dsp::erasure> erasures;
    const int sps = d_pulse.sps(), offset = first + d_pulse.half_span();
    int q = 0;
    for (const auto& [begin, end] : d_findings[antenna].blanked)
        for (q = std::max(q, begin / sps - offset - 1);
             q < std::min(end / sps - offset + 2, m * n);
             q++) {
            frame[q] = 0;
            erasures.push_back({ q % m, q / m });
        }
    return erasures;
}

double conditioner::excised() const
{
    double most = 0;
    for (const auto& found : d_findings)
        most = std::max(most, found.excised);
    return most;
}

double conditioner::blanked() const
{
    double most = 0;
    for (const auto& found : d_findings) {
        double count = 0;
        for (const auto& [begin, end] : found.blanked)
            count += end - begin;
        most = std::max(most, count / double(d_samples[0].size()));
    }
    return most;
}

} // namespace gr::oddm::radio
