// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#if defined(__SSE__)
#include <xmmintrin.h>
#endif

#include <cstdint>

namespace gr::oddm::dsp {

/*!
 * While it lives, this thread flushes subnormal results to zero. The variances of settled
 * rows are tiny, and many processors are a hundred times slower on their products.
 */
class no_denormals
{
#if defined(__SSE__)
public:
    no_denormals() : d_saved(_mm_getcsr()) { _mm_setcsr(d_saved | _MM_FLUSH_ZERO_ON); }
    ~no_denormals() { _mm_setcsr(d_saved); }

private:
    unsigned d_saved;
#elif defined(__aarch64__)
public:
    no_denormals()
    {
        constexpr uint64_t flush_to_zero = 1 << 24;
        asm volatile("mrs %0, fpcr" : "=r"(d_saved));
        set_control(d_saved | flush_to_zero);
    }
    ~no_denormals() { set_control(d_saved); }

private:
    static void set_control(uint64_t bits)
    {
        asm volatile("msr fpcr, %0" : : "r"(bits) : "memory");
    }

    uint64_t d_saved;
#endif
};

} // namespace gr::oddm::dsp
