// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_ops.h"

#include "planar.h"
#include "simd.h"

#include <cstring>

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

void products(sample* y, const sample* x, const sample* w, std::size_t count, sample gain)
{
    const cvec factor{ all(gain.real()), all(gain.imag()) };
    for (std::size_t i = 0; i < count; i += lanes) {
        const std::size_t left = count - i;
        const cvec product = add_product(czero(), read(x + i, left), read(w + i, left));
        write(add_product(czero(), product, factor), y + i, left);
    }
}

void affine(sample* y, const sample* x, std::size_t count, sample gain, sample offset)
{
    const cvec factor{ all(gain.real()), all(gain.imag()) },
        term{ all(offset.real()), all(offset.imag()) };
    for (std::size_t i = 0; i < count; i += lanes)
        write(add_product(term, read(x + i, count - i), factor), y + i, count - i);
}

void weigh(sample* y, const sample* x, const float* w, std::size_t count)
{
    std::size_t i = 0;
    for (; i + lanes <= count; i += lanes)
        write(scale(read(x + i, lanes), hn::LoadU(floats(), w + i)), y + i, lanes);
    for (; i < count; i++)
        y[i] = x[i] * w[i];
}

void add_powers(float* y, const sample* x, std::size_t count, float gain)
{
    const auto add_to = [&](float* sums, cvec parts) HWY_ATTR {
        // The gain comes first, so that a loud signal does not overflow.
        const cvec scaled = scale(parts, all(gain));
        const vec before = hn::MulAdd(scaled.im, parts.im, hn::LoadU(floats(), sums));
        hn::StoreU(hn::MulAdd(scaled.re, parts.re, before), floats(), sums);
    };
    std::size_t i = 0;
    for (; i + lanes <= count; i += lanes)
        add_to(y + i, read(x + i, lanes));
    if (i < count) {
        float rest[lanes] = {};
        std::copy(y + i, y + count, rest);
        add_to(rest, read(x + i, count - i));
        std::copy_n(rest, count - i, y + i);
    }
}

void decimate(sample* HWY_RESTRICT y, const sample* x, std::size_t count, int step)
{
    // As whole words, and with the usual step known, which the compiler vectorises.
    const auto copy = [&](auto by) HWY_ATTR {
        for (std::size_t i = 0; i < count; i++) {
            uint64_t word;
            std::memcpy(&word, x + i * by, sizeof word);
            std::memcpy(static_cast<void*>(y + i), &word, sizeof word);
        }
    };
    step == 2 ? copy(std::integral_constant<int, 2>()) : copy(step);
}

sample_sums sums(const sample* x, std::size_t count)
{
    cvec values = czero();
    vec real = zero(), imag = zero(), mixed = zero();
    for (std::size_t i = 0; i < count; i += lanes) {
        const cvec parts = read(x + i, count - i);
        values = add(values, parts);
        real = hn::MulAdd(parts.re, parts.re, real);
        imag = hn::MulAdd(parts.im, parts.im, imag);
        mixed = hn::MulAdd(parts.re, parts.im, mixed);
    }
    return { { total(values.re), total(values.im) },
             { total(real - imag), 2 * total(mixed) },
             total(real + imag) };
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
                    std::memcpy(&tile[row][i],
                                x + first + row + std::size_t(lane + i) * step,
                                sizeof(sample));
            for (int row = 0; row < height; row++)
                cstore(scale(read(tile[row], lanes), all(factor)),
                       to + 2 * std::size_t(first + row) * stride + lane,
                       stride);
        }
}

} // namespace

stream_ops make_stream_ops()
{
    return { add_filtered,
             add_scaled,
             add_products<false>,
             add_products<true>,
             products,
             affine,
             weigh,
             add_powers,
             decimate,
             correlate,
             energy,
             sums,
             to_rows };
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
    for (std::size_t i = 0; i < count; i += piece, gain *= phasor)
        affine(y + i, table, std::min(piece, count - i), sample(gain), 0);
}

} // namespace gr::oddm::dsp
#endif
