# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(oddm-tests ${sources})
target_include_directories(oddm-tests PRIVATE .)
target_link_libraries(oddm-tests PRIVATE oddm-dsp)
target_compile_options(oddm-tests PRIVATE -O1) # quick to build
set_target_properties(oddm-tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
