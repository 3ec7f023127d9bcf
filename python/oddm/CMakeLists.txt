# SPDX-License-Identifier: GPL-3.0-or-later
set(staged ${PROJECT_BINARY_DIR}/stage/gnuradio/oddm)

add_library(_core MODULE bindings/arrays.cc bindings/blocks.cc bindings/module.cc
                         bindings/radio.cc bindings/simulator.cc)
target_include_directories(_core SYSTEM PRIVATE ${ODDM_PYBIND11_INCLUDE} ${python_include})
target_include_directories(_core PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_definitions(_core PRIVATE ODDM_VERSION="${PROJECT_VERSION}")
target_compile_options(_core PRIVATE -O1) # glue only, and slow to optimise
target_link_libraries(_core PRIVATE gnuradio-oddm)
if(APPLE)
    target_link_options(_core PRIVATE -undefined dynamic_lookup)
endif()
set_target_properties(
    _core PROPERTIES PREFIX "" SUFFIX ${python_suffix} LIBRARY_OUTPUT_DIRECTORY ${staged})

# Links in the build tree make the package importable without installing it.
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py *.pyi *.csv py.typed)
file(MAKE_DIRECTORY ${staged})
foreach(entry ${entries} analysis cli sim)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${staged}/${entry} SYMBOLIC)
endforeach()

# Install where this Python looks, if it looks anywhere under the prefix.
ask_python(site_dir [=[
import os, site, sys
prefix = os.path.realpath(sys.argv[1])
seen = [os.path.relpath(os.path.realpath(p), prefix)
        for p in site.getsitepackages() + [site.getusersitepackages()]]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((p for p in seen if p.startswith("lib")), usual))
]=] ${CMAKE_INSTALL_PREFIX})
set(GR_PYTHON_DIR "" CACHE STRING "Where Python packages go; found if empty")
if(GR_PYTHON_DIR)
    set(site_dir ${GR_PYTHON_DIR})
endif()
set(package_dir ${site_dir}/gnuradio/oddm)

# The module finds its library by a relative path, so no ldconfig is needed.
get_filename_component(full_package_dir ${package_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH to_library ${full_package_dir} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(_core PROPERTIES INSTALL_RPATH "$ORIGIN/${to_library}")

install(TARGETS _core LIBRARY DESTINATION ${package_dir})
install(
    DIRECTORY ./
    DESTINATION ${package_dir}
    PATTERN bindings EXCLUDE
    PATTERN CMakeLists.txt EXCLUDE
    PATTERN __pycache__ EXCLUDE)
