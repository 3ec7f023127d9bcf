# SPDX-License-Identifier: GPL-3.0-or-later
#
# Sets site_dir, package_dir, library_dir and data_dir, for a system or for a wheel.

# A GNU Radio from source or conda looks for blocks under its own prefix.
if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT AND NOT gnuradio_prefix STREQUAL "/usr")
    set(CMAKE_INSTALL_PREFIX ${gnuradio_prefix} CACHE PATH "Where to install" FORCE)
endif()
include(GNUInstallDirs)

set(GR_PYTHON_DIR "" CACHE STRING "Where Python packages go; found if empty")
if(SKBUILD)
    set(package_dir gnuradio/oddm)
    set(library_dir ${package_dir})
    set(data_dir ${SKBUILD_DATA_DIR}/share)
else()
    # Install where this Python looks, if it looks anywhere under the prefix.
    ask_python(site_dir [=[
import os, site, sys
prefix = os.path.realpath(sys.argv[1])
seen = [os.path.relpath(os.path.realpath(p), prefix)
        for p in site.getsitepackages() + [site.getusersitepackages()]]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((p for p in seen if p.startswith("lib")), usual))
]=] ${CMAKE_INSTALL_PREFIX})
    if(GR_PYTHON_DIR)
        set(site_dir ${GR_PYTHON_DIR})
    endif()
    set(package_dir ${site_dir}/gnuradio/oddm)
    set(library_dir ${CMAKE_INSTALL_LIBDIR})
    set(data_dir ${CMAKE_INSTALL_DATADIR})
endif()

# The relative path between two installed folders.
function(path_between variable from to)
    get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH path ${from} ${to})
    set(${variable} "${path}" PARENT_SCOPE)
endfunction()
