// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <fftw3.h>

#include <map>
#include <mutex>

namespace gr::oddm::dsp {

namespace {

fftwf_complex* as_fftw(sample* x) { return reinterpret_cast<fftwf_complex*>(x); }

// Plans are estimated, not timed, so that every process rounds in the same way.
fftwf_plan shared_plan(int size, int sign, sample* in, sample* out)
{
    static std::mutex mutex;
    static auto& plans = *new std::map<std::pair<int, int>, fftwf_plan>;
    const std::lock_guard lock(mutex);
    if (plans.empty())
        fftwf_make_planner_thread_safe(); // GNU Radio's blocks make plans too
    auto& plan = plans[{ size, sign }];
    if (!plan)
        plan = fftwf_plan_dft_1d(size, as_fftw(in), as_fftw(out), sign, FFTW_ESTIMATE);
    return plan;
}

} // namespace

fft::fft(int size)
    : d_in(padded_lanes(size)),
      d_out(padded_lanes(size)),
      d_forward(shared_plan(size, FFTW_FORWARD, d_in.data(), d_out.data())),
      d_inverse(shared_plan(size, FFTW_BACKWARD, d_in.data(), d_out.data()))
{
}

void fft::forward() { run(d_forward); }

void fft::inverse() { run(d_inverse); }

void fft::run(fftwf_plan plan)
{
    fftwf_execute_dft(plan, as_fftw(d_in.data()), as_fftw(d_out.data()));
}

} // namespace gr::oddm::dsp
