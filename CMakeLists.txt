# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(
    gr-oddm
    VERSION 1.0.0
    DESCRIPTION "A delay-Doppler modem (ODDM with HMIM) for GNU Radio"
    LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra -Wno-psabi)

include(GNUInstallDirs)
include(cmake/FindGnuradioPython.cmake)

add_subdirectory(lib)
add_subdirectory(python/oddm)

install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(
    DIRECTORY examples/
    DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/oddm
    USE_SOURCE_PERMISSIONS
    PATTERN __pycache__ EXCLUDE)
