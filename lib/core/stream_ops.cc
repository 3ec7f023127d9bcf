// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_ops.h"

#include "planar.h"
#include "simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/stream_ops.cc"
#include <hwy/foreach_target.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {
namespace {

//! Reads up to `lanes` samples. A short run is padded with zeros.
HWY_INLINE cvec read(const sample* from, std::size_t left)
{
    sample padded[lanes];
    if (left < lanes) {
        std::copy_n(from, left, padded);
        from = padded;
    }
    cvec x;
    hn::LoadInterleaved2(floats(), reinterpret_cast<const float*>(from), x.re, x.im);
    return x;
}

HWY_INLINE void write(cvec x, sample* to, std::size_t left)
{
    if (left >= lanes)
        return hn::StoreInterleaved2(x.re, x.im, floats(), reinterpret_cast<float*>(to));
    sample padded[lanes];
    hn::StoreInterleaved2(x.re, x.im, floats(), reinterpret_cast<float*>(padded));
    std::copy_n(padded, left, to);
}

//! Filters Ways vectors of floats at once. Real taps act on I and Q alike.
template <int Ways, typename Tag>
HWY_INLINE void
filter_some(Tag d, float* y, const float* x, const float* taps, int num_taps)
{
    const std::size_t width = hn::Lanes(d);
    hn::Vec<Tag> sums[Ways];
    for (int way = 0; way < Ways; way++)
        sums[way] = hn::LoadU(d, y + way * width);
    for (int k = 0; k < num_taps; k++)
        for (int way = 0; way < Ways; way++)
            sums[way] = hn::MulAdd(
                hn::Set(d, taps[k]), hn::LoadU(d, x + 2 * k + way * width), sums[way]);
    for (int way = 0; way < Ways; way++)
        hn::StoreU(sums[way], d, y + way * width);
}

void add_filtered(
    sample* y, const sample* x, std::size_t count, const float* taps, int num_taps)
{
    auto* out = reinterpret_cast<float*>(y);
    const auto* in = reinterpret_cast<const float*>(x);
    std::size_t i = 0;
    for (; i + 4 * lanes <= 2 * count; i += 4 * lanes)
        filter_some<4>(floats(), out + i, in + i, taps, num_taps);
    for (; i < 2 * count; i += 2)
        filter_some<2>(hn::CappedTag<float, 1>(), out + i, in + i, taps, num_taps);
}

void add_scaled(sample* y, const sample* x, std::size_t count, sample gain)
{
    const cvec factor{ all(gain.real()), all(gain.imag()) };
    for (std::size_t i = 0; i < count; i += lanes) {
        const std::size_t left = count - i;
        write(add_product(read(y + i, left), read(x + i, left), factor), y + i, left);
    }
}

template <bool Conjugate>
void add_products(
    sample* y, const sample* x, const sample* w, std::size_t count, sample gain)
{
    const cvec factor{ all(gain.real()), all(gain.imag()) };
    for (std::size_t i = 0; i < count; i += lanes) {
        const std::size_t left = count - i;
        const cvec weight = Conjugate ? conj(read(w + i, left)) : read(w + i, left);
        const cvec product = add_product(czero(), read(x + i, left), weight);
        write(add_product(read(y + i, left), product, factor), y + i, left);
    }
}

sample correlate(const sample* x, const sample* w, std::size_t count)
{
    cvec sum = czero();
    for (std::size_t i = 0; i < count; i += lanes)
        sum = add_conj_product(sum, read(x + i, count - i), read(w + i, count - i));
    return { total(sum.re), total(sum.im) };
}

float energy(const sample* x, std::size_t count)
{
    vec sums[2] = { zero(), zero() };
    std::size_t i = 0;
    for (; i + lanes <= count; i += lanes)
        for (int half = 0; half < 2; half++) {
            const vec parts =
                hn::LoadU(floats(), reinterpret_cast<const float*>(x + i) + half * lanes);
            sums[half] = hn::MulAdd(parts, parts, sums[half]);
        }
    return total(add_norm(sums[0] + sums[1], read(x + i, count - i)));
}

void to_rows(const sample* x, int step, int n, int rows, float factor, float* to)
{
    const int stride = padded_lanes(n);
    // A vector is read well after its samples were written, or it would wait for them.
    constexpr int most = 16;
    sample tile[most][lanes];
    for (int first = 0; first < rows; first += most)
        for (int lane = 0; lane < n; lane += lanes) {
            const int count = std::min(lanes, n - lane),
                      height = std::min(most, rows - first);
            if (count < lanes)
                for (auto& row : tile)
                    std::fill_n(row, lanes, sample());
            for (int i = 0; i < count; i++)
                for (int row = 0; row < height; row++)
                    tile[row][i] = x[first + row + std::size_t(lane + i) * step];
            for (int row = 0; row < height; row++)
                cstore(scale(read(tile[row], lanes), all(factor)),
                       to + 2 * std::size_t(first + row) * stride + lane,
                       stride);
        }
}

} // namespace

stream_ops make_stream_ops()
{
    return { add_filtered, add_scaled, add_products<false>, add_products<true>, correlate,
             energy,       to_rows };
}

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

stream_ops stream_ops::select() { return ODDM_SIMD_SELECT(make_stream_ops)(); }

void stream_ops::tone(sample* y,
                      std::size_t count,
                      double cycles,
                      std::complex<double> gain) const
{
    // One short table, turned in double precision from piece to piece.
    constexpr std::size_t piece = 128;
    sample table[piece];
    const auto step = std::polar(1.0, 2 * pi * cycles);
    std::complex<double> phasor = 1;
    for (std::size_t i = 0; i < std::min(piece, count); i++, phasor *= step)
        table[i] = sample(phasor);
    std::fill_n(y, count, sample());
    for (std::size_t i = 0; i < count; i += piece, gain *= phasor)
        add_scaled(y + i, table, std::min(piece, count - i), sample(gain));
}

} // namespace gr::oddm::dsp
#endif
