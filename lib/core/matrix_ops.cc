// SPDX-License-Identifier: GPL-3.0-or-later
#include "matrix_ops.h"

#include "simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/matrix_ops.cc"
#include <hwy/foreach_target.h>

#include "simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {
namespace {

//! Calls work(strip, first float) over a run of floats, strip::value vectors at a time.
template <typename Work>
HWY_INLINE void in_strips(int count, Work work)
{
    int at = 0;
    for (; at + 6 * lanes <= count; at += 6 * lanes)
        work(std::integral_constant<int, 6>(), at);
    // One strip takes the rest, since a narrow one waits for its own sums.
    switch ((count - at) / lanes) {
    case 5:
        return work(std::integral_constant<int, 5>(), at);
    case 4:
        return work(std::integral_constant<int, 4>(), at);
    case 3:
        return work(std::integral_constant<int, 3>(), at);
    case 2:
        return work(std::integral_constant<int, 2>(), at);
    case 1:
        return work(std::integral_constant<int, 1>(), at);
    }
}

void filter(sample* y, int width, const sample* x, const sample* taps, int num_taps)
{
    in_strips(2 * width, [&](auto strip, int at) HWY_ATTR {
        constexpr int ways = decltype(strip)::value;
        // The real and the imaginary parts of the taps each act on I and Q alike.
        vec by_real[ways], by_imag[ways];
#pragma GCC unroll 6
        for (int way = 0; way < ways; way++)
            by_real[way] = by_imag[way] = zero();
        for (int k = 0; k < num_taps; k++) {
            const vec real = all(taps[k].real()), imag = all(taps[k].imag());
            for (int way = 0; way < ways; way++) {
                const vec parts = in_register(hn::LoadU(
                    floats(), reinterpret_cast<const float*>(x + k) + at + way * lanes));
                by_real[way] = hn::MulAdd(parts, real, by_real[way]);
                by_imag[way] = hn::MulAdd(parts, imag, by_imag[way]);
            }
        }
        float* out = reinterpret_cast<float*>(y) + at;
#if HWY_TARGET == HWY_SCALAR
        for (int way = 0; way < ways; way++)
            out[way] = hn::GetLane(way % 2 ? by_real[way] + by_imag[way ^ 1]
                                           : by_real[way] - by_imag[(way ^ 1) % ways]);
#else
        const vec signs = hn::OddEven(all(1), all(-1));
#pragma GCC unroll 6
        for (int way = 0; way < ways; way++)
            hn::StoreU(hn::MulAdd(hn::Reverse2(floats(), by_imag[way]), signs, by_real[way]), floats(), out + way * lanes);
#endif
    });
}

//! Several rows of the product, which share each load of x.
template <int height>
HWY_INLINE void
multiply_rows(sample* y, const float* a, const sample* x, int inner, int width)
{
    in_strips(2 * width, [&](auto strip, int at) HWY_ATTR {
        constexpr int ways = decltype(strip)::value;
        vec sums[height * ways];
#pragma GCC unroll 24
        for (vec& sum : sums)
            sum = zero();
        for (int k = 0; k < inner; k++)
#pragma GCC unroll 6
            for (int way = 0; way < ways; way++) {
                const vec parts = in_register(hn::LoadU(
                    floats(),
                    reinterpret_cast<const float*>(x + k * width) + at + way * lanes));
#pragma GCC unroll 4
                for (int row = 0; row < height; row++)
                    sums[row * ways + way] = hn::MulAdd(
                        all(a[row * inner + k]), parts, sums[row * ways + way]);
            }
#pragma GCC unroll 24
        for (int i = 0; i < height * ways; i++)
            hn::StoreU(sums[i],
                       floats(),
                       reinterpret_cast<float*>(y + i / ways * width) + at +
                           i % ways * lanes);
    });
}

void multiply(sample* y, const float* a, const sample* x, int rows, int inner, int width)
{
    constexpr int height = lanes == 16 ? 4 : 2; // as many as the registers hold
    int row = 0;
    for (; row + height <= rows; row += height)
        multiply_rows<height>(y + row * width, a + row * inner, x, inner, width);
    for (; row < rows; row++)
        multiply_rows<1>(y + row * width, a + row * inner, x, inner, width);
}

void turn(sample* y,
          const sample* x,
          int rows,
          int width,
          std::complex<double> phasor,
          std::complex<double> step)
{
    for (int row = 0; row < rows; row++, x += width, y += width, phasor *= step) {
#if HWY_TARGET == HWY_SCALAR
        for (int i = 0; i < width; i++)
            y[i] = x[i] * sample(phasor);
#else
        const vec real = all(float(phasor.real())),
                  imag = hn::OddEven(all(1), all(-1)) * all(float(phasor.imag()));
        for (int i = 0; i < 2 * width; i += lanes) {
            const vec parts = hn::LoadU(floats(), reinterpret_cast<const float*>(x) + i);
            hn::StoreU(hn::MulAdd(hn::Reverse2(floats(), parts), imag, parts * real),
                       floats(),
                       reinterpret_cast<float*>(y) + i);
        }
#endif
    }
}

} // namespace

matrix_ops make_matrix_ops() { return { filter, multiply, turn }; }

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::oddm::dsp {

matrix_ops matrix_ops::select() { return ODDM_SIMD_SELECT(make_matrix_ops)(); }

} // namespace gr::oddm::dsp
#endif
