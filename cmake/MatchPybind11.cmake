# SPDX-License-Identifier: GPL-3.0-or-later
#
# Two modules know each other's classes only if pybind11 gave them the same id: the version of its
# internals, then tags for the compiler and its ABI. Otherwise the import fails after the whole
# build. This reads GNU Radio's id, and sets pybind11_definitions to give ours the same, or refuses.

function(match_pybind11 theirs ours variable)
    set(${variable} "" PARENT_SCOPE)
    string(REGEX MATCH "^__pybind11_internals_v[0-9]+" version "${ours}")
    string(REGEX MATCH "_cxxabi1[0-9]+" their_abi "${theirs}")
    string(REGEX REPLACE "_cxxabi1[0-9]+" "${their_abi}" with_their_abi "${ours}")
    if(theirs STREQUAL ours)
        return()
    elseif(theirs STREQUAL "${version}__") # conda-forge drops the tags: all its compilers agree
        set(${variable} PYBIND11_COMPILER_TYPE="" PYBIND11_STDLIB="" PYBIND11_BUILD_ABI="" PARENT_SCOPE)
    elseif(theirs STREQUAL with_their_abi) # another release of GCC, with the same layout of classes
        set(${variable} PYBIND11_BUILD_ABI="${their_abi}" PARENT_SCOPE)
    else()
        message(
            FATAL_ERROR
                "GNU Radio was built with another pybind11 or compiler, so gr-oddm could not be "
                "imported. Its id is ${theirs}, and ours would be ${ours}. Install pybind11 and "
                "the compiler from where GNU Radio came (in conda: conda install -c conda-forge "
                "gnuradio pybind11 cxx-compiler), or name the headers of its pybind11 with "
                "-DODDM_PYBIND11_INCLUDE=DIR.")
    endif()
endfunction()

if(CMAKE_SCRIPT_MODE_FILE) # for the tests
    match_pybind11("${THEIRS}" "${OURS}" definitions)
    message("${definitions}")
    return()
endif()

ask_python(gnuradio_module "from gnuradio.gr import gr_python; print(gr_python.__file__)")
if(EXISTS "${gnuradio_module}")
    file(STRINGS ${gnuradio_module} their_id REGEX "__pybind11_internals_v[0-9]+.*__$" LIMIT_COUNT 1)
    string(REGEX MATCH "__pybind11_internals_v.*" their_id "${their_id}")
endif()
set(probe ${PROJECT_BINARY_DIR}/CMakeFiles/pybind11_id.cc)
file(WRITE ${probe} "#include <pybind11/pybind11.h>\nour_id PYBIND11_INTERNALS_ID our_id\n")
separate_arguments(flags NATIVE_COMMAND "${CMAKE_CXX_FLAGS}")
execute_process(
    COMMAND ${CMAKE_CXX_COMPILER} ${flags} -std=c++17 -E -P -I${ODDM_PYBIND11_INCLUDE}
            -I${python_include} ${probe}
    OUTPUT_VARIABLE preprocessed
    ERROR_QUIET)
string(REGEX MATCH "our_id ([^;]*) our_id" our_id "${preprocessed}")
string(REGEX REPLACE "[\" \n]" "" our_id "${CMAKE_MATCH_1}")
if(their_id AND our_id)
    match_pybind11("${their_id}" "${our_id}" pybind11_definitions)
else()
    message(WARNING "pybind11 could not be compared with GNU Radio's. If they differ, the import will fail.")
endif()
