# SPDX-License-Identifier: GPL-3.0-or-later
#
# Finds GNU Radio, the Python that it was built for, and the pybind11 that it was built
# with. Any other pybind11 fails at import with "unknown base type".

if(SKBUILD)
    set(ODDM_PYTHON ${Python_EXECUTABLE})
    if("$ENV{PYTHONPATH}" MATCHES "pip-build-env")
        unset(ENV{PYTHONPATH}) # pip hides the system's packages with it, and so GNU Radio
    endif()
endif()
execute_process(
    COMMAND sh ${PROJECT_SOURCE_DIR}/cmake/gnuradio-python ${ODDM_PYTHON}
    OUTPUT_VARIABLE found_python
    OUTPUT_STRIP_TRAILING_WHITESPACE)
if(NOT found_python AND ODDM_PYTHON)
    message(FATAL_ERROR "${ODDM_PYTHON} cannot import gnuradio. Use the Python that GNU Radio was "
                        "built for; a virtual environment needs --system-site-packages.")
elseif(NOT found_python)
    message(FATAL_ERROR "No Python here can import gnuradio. Install GNU Radio 3.10, "
                        "or name its Python with -DODDM_PYTHON=/path/to/python3.")
endif()
set(ODDM_PYTHON "${found_python}" CACHE FILEPATH "The Python that GNU Radio was built for")

function(ask_python variable code)
    execute_process(
        COMMAND ${ODDM_PYTHON} -c "${code}" ${ARGN}
        OUTPUT_VARIABLE answer
        OUTPUT_STRIP_TRAILING_WHITESPACE)
    set(${variable} "${answer}" PARENT_SCOPE)
endfunction()

ask_python(gnuradio_prefix "from gnuradio import gr; print(gr.prefix().rstrip('/'))")
ask_python(python_include "import sysconfig; print(sysconfig.get_path('include'))")
ask_python(python_suffix "import sysconfig; print(sysconfig.get_config_var('EXT_SUFFIX'))")
list(PREPEND CMAKE_PREFIX_PATH ${gnuradio_prefix})

# GNU Radio's package file would otherwise look for a Python of its own, and for Boost.Test.
set(ENABLE_PYTHON OFF)
set(ENABLE_TESTING OFF CACHE BOOL "")
set(CMAKE_POLICY_DEFAULT_CMP0126 NEW)
foreach(policy CMP0148 CMP0167) # GNU Radio uses FindPythonInterp and FindBoost
    set(CMAKE_POLICY_DEFAULT_${policy} OLD)
    if(POLICY ${policy})
        cmake_policy(SET ${policy} OLD)
    endif()
endforeach()
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec)

find_path(
    ODDM_PYBIND11_INCLUDE pybind11/pybind11.h
    PATHS ${gnuradio_prefix}/include /usr/include
    NO_DEFAULT_PATH
    DOC "The headers of the pybind11 that GNU Radio was built with")
if(NOT ODDM_PYBIND11_INCLUDE OR NOT EXISTS ${python_include}/Python.h)
    message(FATAL_ERROR "The headers of ${ODDM_PYTHON} or of GNU Radio's pybind11 are missing. "
                        "Install them from where GNU Radio came (python3-dev and "
                        "pybind11-dev, or in conda pybind11), "
                        "or set ODDM_PYBIND11_INCLUDE.")
endif()
