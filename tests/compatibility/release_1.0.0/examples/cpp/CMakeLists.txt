# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(one_frame LANGUAGES CXX C)

find_package(gnuradio-oddm 1 REQUIRED)
add_executable(one_frame one_frame.cc)
target_link_libraries(one_frame PRIVATE gnuradio::gnuradio-oddm)
