# SPDX-License-Identifier: GPL-3.0-or-later
# The algorithms. They need Eigen, FFTW and Highway, and nothing of GNU Radio.
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(hwy 1.0 REQUIRED)
find_package(Threads REQUIRED)
find_path(FFTW_INCLUDE fftw3.h REQUIRED)
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)

add_library(
    oddm-dsp OBJECT
    channel.cc
    channel_emulator.cc
    channel_picture.cc
    checks.cc
    detector.cc
    doppler_filter.cc
    equalizer.cc
    fft.cc
    frame.cc
    hmim.cc
    hmim_estimator.cc
    im.cc
    lmmse.cc
    matched.cc
    ml.cc
    pilot_estimator.cc
    propagation.cc
    pulse.cc
    pulse_filter.cc
    row_channel.cc
    residual_looks.cc
    scheme.cc
    sic.cc
    simd.cc
    soft_frame.cc
    stream_ops.cc)
target_include_directories(oddm-dsp PUBLIC .. ../../include PRIVATE ${FFTW_INCLUDE})
# Complex products skip their recovery from NaN, and sqrt its errno. No result changes.
target_compile_options(oddm-dsp PUBLIC -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
target_link_libraries(
    oddm-dsp PUBLIC hwy::hwy ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY} Threads::Threads)
target_link_libraries(oddm-dsp PRIVATE Eigen3::Eigen)
# Eigen is slow to optimise, and its matrices here are small.
set_source_files_properties(doppler_filter.cc PROPERTIES COMPILE_OPTIONS -O2)
