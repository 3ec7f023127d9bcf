# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(hwy 1.0 REQUIRED)
find_package(Threads REQUIRED)
find_path(FFTW_INCLUDE fftw3.h REQUIRED)
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)

# Every source file in a folder is built, so a new one needs no line here.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
list(REMOVE_ITEM sources ${block_sources})

# The signal processing. The C++ tests link it too, and so reach what the library hides.
add_library(oddm-dsp OBJECT ${sources})
target_include_directories(oddm-dsp PUBLIC . ../include PRIVATE ${FFTW_INCLUDE})
# Complex products skip their recovery from NaN, and sqrt its errno. No result changes.
target_compile_options(oddm-dsp PUBLIC -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
target_link_libraries(
    oddm-dsp
    PUBLIC hwy::hwy ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY} Threads::Threads gnuradio::gnuradio-fec
    PRIVATE Eigen3::Eigen)
# Eigen is slow to optimise, and its matrices here are small.
set_source_files_properties(estimation/doppler_filter.cc
                            PROPERTIES COMPILE_OPTIONS -O2 SKIP_PRECOMPILE_HEADERS ON)
# These headers are a sixth of the time to compile. ccache caches nothing that uses them precompiled.
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
    target_precompile_headers(
        oddm-dsp PRIVATE <algorithm> <complex> <deque> <functional> <map> <memory> <mutex> <numeric>
        <optional> <sstream> <vector> "$<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:<immintrin.h$<ANGLE-R>>")
endif()

add_library(gnuradio-oddm SHARED ${block_sources})
target_include_directories(
    gnuradio-oddm PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(
    gnuradio-oddm
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE $<BUILD_INTERFACE:oddm-dsp>)
# GNU Radio's headers take longer than a block does, so all blocks are compiled as one file.
set_target_properties(gnuradio-oddm PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
# GCC 14 warns about a variant of an abstract class's constructor that nothing can call.
target_compile_options(gnuradio-oddm PRIVATE -Wno-uninitialized)
target_compile_features(gnuradio-oddm PUBLIC cxx_std_17)
if(NOT SKBUILD) # a wheel cannot hold links
    # SOVERSION rises whenever programs must be rebuilt, though their source still compiles.
    set_target_properties(
        gnuradio-oddm PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 3)
endif()
install(TARGETS gnuradio-oddm EXPORT gnuradio-oddm LIBRARY DESTINATION ${library_dir})
