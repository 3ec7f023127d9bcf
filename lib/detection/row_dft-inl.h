// SPDX-License-Identifier: GPL-3.0-or-later
// The DFT along a delay row. Included once for each SIMD target.
#if defined(ODDM_ROW_DFT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ODDM_ROW_DFT_INL_H
#undef ODDM_ROW_DFT_INL_H
#else
#define ODDM_ROW_DFT_INL_H
#endif

#include "core/fft.h"

#include "modulation/metrics-inl.h"

#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::oddm::dsp::HWY_NAMESPACE {

/*!
 * The unitary DFT along a planar row. It may work in place.
 *
 * A detector waits for two of these at every row. So a row of one, two or four vectors is
 * transformed in registers, by radix-2 decimation in frequency: first between vectors,
 * then within each. Other lengths go to FFTW.
 */
class row_dft
{
public:
    explicit row_dft(int n)
        : d_n(n), d_stride(padded_lanes(n)), d_scale(1 / std::sqrt(float(n))), d_fft(n)
    {
        if (lanes == 1 || (n != lanes && n != 2 * lanes && n != 4 * lanes))
            return;
        d_vectors = n / lanes;
        for (int half = n / 2; half >= lanes; half /= 2)
            for (int first = 0; first < half; first += lanes)
                add_twiddles([&](int lane) { return double(first + lane) / half; });
        for (int half = lanes / 2; half > 1; half /= 2)
            add_twiddles(
                [&](int lane) { return lane & half ? double(lane % half) / half : 0; });
        for (int lane = 0; lane < lanes; lane++)
            for (int bit = 1, mirror = lanes / 2; bit < lanes; bit *= 2, mirror /= 2)
                d_bit_reversed[lane] += lane & bit ? mirror : 0;
    }

    void to_doppler(const float* in, float* out)
    {
        transform(in, in + d_stride, out, out + d_stride);
    }

    //! Swapping real and imaginary parts before and after a DFT inverts it.
    void to_time(const float* in, float* out)
    {
        transform(in + d_stride, in, out + d_stride, out);
    }

private:
    //! Appends a vector of e^(-jπ·half_turns(lane)).
    template <typename Angle>
    void add_twiddles(Angle half_turns)
    {
        for (int lane = 0; lane < lanes; lane++)
            d_twiddles.push_back(float(std::cos(pi * half_turns(lane))));
        for (int lane = 0; lane < lanes; lane++)
            d_twiddles.push_back(float(-std::sin(pi * half_turns(lane))));
    }

    void transform(const float* re, const float* im, float* to_re, float* to_im)
    {
        switch (d_vectors) {
        case 1:
            return in_registers<1>(re, im, to_re, to_im);
        case 2:
            return in_registers<2>(re, im, to_re, to_im);
        case 4:
            return in_registers<4>(re, im, to_re, to_im);
        }
        for (int lane = 0; lane < d_n; lane += lanes)
            hn::StoreInterleaved2(load(re + lane) * all(d_scale),
                                  load(im + lane) * all(d_scale),
                                  floats(),
                                  reinterpret_cast<float*>(d_fft.in() + lane));
        d_fft.forward();
        for (int lane = 0; lane < d_n; lane += lanes) {
            cvec x;
            hn::LoadInterleaved2(
                floats(), reinterpret_cast<const float*>(d_fft.out() + lane), x.re, x.im);
            store(x.re, to_re + lane);
            store(x.im, to_im + lane);
        }
    }

    static HWY_INLINE cvec product(cvec a, cvec b)
    {
        return { hn::NegMulAdd(a.im, b.im, a.re * b.re),
                 hn::MulAdd(a.im, b.re, a.re * b.im) };
    }

    template <int count>
    HWY_INLINE void
    in_registers(const float* re, const float* im, float* to_re, float* to_im) const
    {
        cvec x[count];
        for (int v = 0; v < count; v++)
            x[v] = { load(re + v * lanes), load(im + v * lanes) };
        const float* twiddles = d_twiddles.data();
#pragma GCC unroll 2
        for (int half = count / 2; half > 0; twiddles += half * 2 * lanes, half /= 2)
#pragma GCC unroll 4
            for (int v = 0; v < count; v++)
                if (!(v & half)) {
                    const cvec difference = sub(x[v], x[v + half]);
                    x[v] = add(x[v], x[v + half]);
                    x[v + half] =
                        product(difference, cload(twiddles + v % half * 2 * lanes));
                }
        const hn::RebindToSigned<floats> ints;
#pragma GCC unroll 4
        for (int half = lanes / 2; half > 0; half /= 2) {
            const auto upper = hn::TestBit(hn::Iota(ints, 0), hn::Set(ints, half));
            const vec sign =
                hn::IfThenElse(hn::RebindMask(floats(), upper), all(-1), all(1));
            for (cvec& y : x) {
                y = add_scaled({ partners(y.re, half), partners(y.im, half) }, y, sign);
                y = half > 1 ? product(y, cload(twiddles)) : scale(y, all(d_scale));
            }
            twiddles += half > 1 ? 2 * lanes : 0;
        }
        // Both the vectors and their lanes are now in bit-reversed order.
        const auto order = hn::SetTableIndices(floats(), d_bit_reversed);
        for (cvec& y : x)
            y = { hn::TableLookupLanes(y.re, order), hn::TableLookupLanes(y.im, order) };
        if constexpr (count == 1) {
            store(x[0].re, to_re);
            store(x[0].im, to_im);
        } else if constexpr (count == 2) {
            hn::StoreInterleaved2(x[0].re, x[1].re, floats(), to_re);
            hn::StoreInterleaved2(x[0].im, x[1].im, floats(), to_im);
        } else {
            hn::StoreInterleaved4(x[0].re, x[2].re, x[1].re, x[3].re, floats(), to_re);
            hn::StoreInterleaved4(x[0].im, x[2].im, x[1].im, x[3].im, floats(), to_im);
        }
    }

    int d_n;
    int d_stride;
    int d_vectors = 0; //!< In a row, if it is transformed in registers
    float d_scale;
    aligned_vector<float> d_twiddles;
    int32_t d_bit_reversed[lanes] = {};
    fft d_fft;
};

} // namespace gr::oddm::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
