// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/stream_ops.h"

#include <algorithm>
#include <utility>

namespace gr::oddm::radio {

//! Exact zeros at the ends are samples that never came. They do not count, and stay zero.
template <typename Sample>
std::pair<Sample*, Sample*> trimmed(Sample* first, std::size_t count)
{
    Sample* last = first + count;
    while (first != last && *first == sample())
        first++;
    while (first != last && last[-1] == sample())
        last--;
    return { first, last };
}

struct dc_estimate {
    sample mean;
    double power; //!< Around that mean: the harmonic mean over pieces
};

//! Each piece counts by its precision, so a strong burst leaves no offset on a weak one.
inline dc_estimate dc_of(const dsp::stream_ops& ops, const sample* x, std::size_t count)
{
    constexpr std::ptrdiff_t piece = 256;
    const auto [first, last] = trimmed(x, count);
    std::complex<double> sum;
    double precision = 0, pieces = 0;
    for (const sample* at = first; last - at >= piece; at += piece, pieces++) {
        const dsp::sample_sums sums = ops.sums(at, piece);
        const sample mean = sums.values / float(piece);
        const double total = sums.energy / piece,
                     power = std::max(total - std::norm(mean), 1e-6 * total);
        sum += power > 0 ? std::complex<double>(mean) / power : 0;
        precision += power > 0 ? 1 / power : 0;
    }
    return precision > 0 ? dc_estimate{ sample(sum / precision), pieces / precision }
                         : dc_estimate{ 0, 0 };
}

//! y = x - dc
inline void subtract(
    const dsp::stream_ops& ops, sample* y, const sample* x, std::size_t count, sample dc)
{
    const auto [first, last] = trimmed(x, count);
    std::fill(y, y + (first - x), sample());
    ops.affine(y + (first - x), first, last - first, 1, -dc);
    std::fill(y + (last - x), y + count, sample());
}

/*!
 * The DC offset of a stream. A burst's own mean would take some of the signal with it,
 * and cap the SNR near 40 dB. So stretches are averaged, each by its precision, and what
 * is not significant counts as zero.
 */
class dc_tracker
{
public:
    //! Takes the estimate from a stretch of so many symbols.
    void add(const dc_estimate& own, int symbols)
    {
        const auto [mean, power] = own;
        if (!(power > 0))
            return;
        d_sum = memory * d_sum + std::complex<double>(mean) * (symbols / power);
        d_precision = memory * d_precision + symbols / power;
    }

    sample value() const
    {
        const double significance = std::norm(d_sum) / d_precision;
        return significance > 4 ? sample(d_sum / d_precision * (1 - 4 / significance))
                                : sample();
    }

    //! The tracked value, unless a burst's own mean shows that the offset has changed.
    static sample for_burst(sample tracked, const dc_estimate& own, int symbols)
    {
        return std::norm(own.mean - tracked) * symbols > 16 * own.power ? own.mean
                                                                        : tracked;
    }

private:
    static constexpr double memory = 0.98;

    std::complex<double> d_sum;
    double d_precision = 1e-300;
};

} // namespace gr::oddm::radio
