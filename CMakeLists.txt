# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(
    gr-oddm
    VERSION 1.2.0
    DESCRIPTION "A delay-Doppler modem (ODDM with HMIM) for GNU Radio"
    LANGUAGES CXX C)

if(WIN32)
    message(FATAL_ERROR "gr-oddm does not support Windows. Use Debian in WSL 2.")
endif()
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra -Wno-psabi)

option(ODDM_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
if(ODDM_SANITIZE)
    add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
                        -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS -g1)
    add_link_options(-fsanitize=address,undefined)
endif()

include(cmake/FindGnuradioPython.cmake)
include(cmake/MatchPybind11.cmake)
include(cmake/InstallPlaces.cmake)

add_subdirectory(lib)
add_subdirectory(python/oddm)

option(ODDM_TESTS "Build the C++ tests with all else, and not only as the target oddm-tests" OFF)
if(ODDM_TESTS)
    add_subdirectory(tests/cpp)
elseif(EXISTS ${PROJECT_SOURCE_DIR}/tests/cpp)
    add_subdirectory(tests/cpp EXCLUDE_FROM_ALL)
endif()

install(DIRECTORY grc/ DESTINATION ${data_dir}/gnuradio/grc/blocks)
install(
    DIRECTORY examples/
    DESTINATION ${data_dir}/gnuradio/examples/oddm
    USE_SOURCE_PERMISSIONS
    PATTERN __pycache__ EXCLUDE)
if(NOT SKBUILD)
    include(cmake/SystemInstall.cmake)
endif()
