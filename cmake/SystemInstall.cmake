# SPDX-License-Identifier: GPL-3.0-or-later
#
# What `cmake --install` and the .deb have beyond a wheel: the command's launcher, sigmf,
# and the package for C++ users.

path_between(to_site_dir ${CMAKE_INSTALL_BINDIR} ${site_dir})
configure_file(cmake/oddm.in launcher/oddm @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/launcher/oddm TYPE BIN)
install(FILES LICENSE README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

# Debian 12 has no package of sigmf, and its Python takes none from pip.
option(ODDM_BUNDLE_SIGMF "Fetch sigmf with pip if GNU Radio's Python lacks it" ON)
ask_python(has_sigmf "import importlib.util as u; print(bool(u.find_spec('sigmf')))")
if(ODDM_BUNDLE_SIGMF AND NOT has_sigmf)
    set(bundled ${PROJECT_BINARY_DIR}/_bundled)
    set(venv ${PROJECT_BINARY_DIR}/venv)
    if(NOT EXISTS ${bundled}/sigmf)
        message(STATUS "Fetching sigmf with pip, to install beside gr-oddm")
        if(NOT EXISTS ${venv})
            execute_process(COMMAND ${ODDM_PYTHON} -m venv --system-site-packages ${venv})
        endif()
        execute_process(COMMAND ${venv}/bin/python -m pip install --quiet --retries 1 --no-deps
                                --no-compile --target ${bundled} "sigmf>=1.2,<2" defusedxml)
    endif()
    if(EXISTS ${bundled}/sigmf)
        install(DIRECTORY ${bundled} DESTINATION ${package_dir} PATTERN bin EXCLUDE)
    else()
        message(WARNING "sigmf could not be fetched. Without it, oddm tx cannot write SigMF.")
    endif()
endif()

include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-oddm)
write_basic_package_version_file(gnuradio-oddmConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(DIRECTORY include/ TYPE INCLUDE)
install(EXPORT gnuradio-oddm NAMESPACE gnuradio:: FILE gnuradio-oddmTargets.cmake
        DESTINATION ${config_dir})
install(FILES cmake/gnuradio-oddmConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-oddmConfigVersion.cmake DESTINATION ${config_dir})

ask_python(python_version "import sys; print('%d.%d' % sys.version_info[:2])")
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-oddm project" CACHE STRING "The .deb's maintainer")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio, python${python_version}, python3-jsonschema, python3-matplotlib, python3-scipy, python3-soundfile, python3-threadpoolctl, python3-yaml")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS python3-h5py)
if(has_sigmf)
    string(APPEND CPACK_DEBIAN_PACKAGE_RECOMMENDS ", python3-sigmf")
endif()
include(CPack)
