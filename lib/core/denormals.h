// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#if defined(__SSE__)
#include <xmmintrin.h>
#endif

namespace gr::oddm::dsp {

/*!
 * While it lives, this thread flushes subnormal results to zero. The variances of settled
 * rows are tiny, and many x86 processors are a hundred times slower on their products.
 */
class no_denormals
{
#if defined(__SSE__)
public:
    no_denormals() : d_saved(_mm_getcsr()) { _mm_setcsr(d_saved | _MM_FLUSH_ZERO_ON); }
    ~no_denormals() { _mm_setcsr(d_saved); }

private:
    unsigned d_saved;
#endif
};

} // namespace gr::oddm::dsp
