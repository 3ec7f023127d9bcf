// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "planar.h"

struct fftwf_plan_s;

namespace gr::oddm::dsp {

/*!
 * An unscaled DFT from in() to out(). Objects of one size share their FFTW plans, so
 * they are cheap to make.
 */
class fft
{
public:
    explicit fft(int size);

    sample* in() { return d_in.data(); }
    const sample* out() const { return d_out.data(); }
    void forward();
    void inverse();

private:
    void run(fftwf_plan_s* plan);

    aligned_vector<sample> d_in;
    aligned_vector<sample> d_out;
    fftwf_plan_s* d_forward;
    fftwf_plan_s* d_inverse;
};

} // namespace gr::oddm::dsp
