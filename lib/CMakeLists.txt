# SPDX-License-Identifier: GPL-3.0-or-later
add_subdirectory(dsp)

add_library(
    gnuradio-oddm SHARED
    blocks/ber_counter.cc
    blocks/channel_tag.cc
    blocks/dd_channel.cc
    blocks/frame_block.cc
    blocks/link_blocks.cc
    blocks/receive_stages.cc
    blocks/receiver.cc
    blocks/transmit_blocks.cc
    radio/burst_finder.cc
    radio/codec.cc
    radio/frame_reader.cc
    radio/front_end.cc
    radio/header.cc
    radio/layout.cc
    radio/preamble_search.cc
    radio/segments.cc
    radio/sending.cc
    sim/link.cc
    sim/ofdm.cc)
target_include_directories(
    gnuradio-oddm PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(
    gnuradio-oddm
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE $<BUILD_INTERFACE:oddm-dsp> gnuradio::gnuradio-fec)
# GCC 14 warns about a variant of the abstract class's constructor that nothing can call.
set_source_files_properties(blocks/frame_block.cc PROPERTIES COMPILE_OPTIONS -Wno-uninitialized)
target_compile_features(gnuradio-oddm PUBLIC cxx_std_17)
if(NOT SKBUILD) # a wheel cannot hold links
    set_target_properties(
        gnuradio-oddm PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
endif()
install(TARGETS gnuradio-oddm EXPORT gnuradio-oddm LIBRARY DESTINATION ${library_dir})
