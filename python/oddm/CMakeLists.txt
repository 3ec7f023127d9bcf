# SPDX-License-Identifier: GPL-3.0-or-later
set(staged ${PROJECT_BINARY_DIR}/stage/gnuradio/oddm)

file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cc)
add_library(_core MODULE ${bindings})
target_include_directories(_core SYSTEM PRIVATE ${ODDM_PYBIND11_INCLUDE} ${python_include})
target_include_directories(_core PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_definitions(_core PRIVATE ODDM_VERSION="${PROJECT_VERSION}" ${pybind11_definitions})
target_compile_options(_core PRIVATE -O1) # glue only, and slow to optimise
target_link_libraries(_core PRIVATE gnuradio-oddm)
if(APPLE)
    target_link_options(_core PRIVATE -undefined dynamic_lookup)
endif()
set_target_properties(
    _core PROPERTIES PREFIX "" SUFFIX ${python_suffix} LIBRARY_OUTPUT_DIRECTORY ${staged})
# As one file they take a quarter of the time, for pybind11's templates are instantiated once.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

# Links in the build tree make the package importable without installing it.
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py *.pyi py.typed)
file(GLOB packages CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */__init__.py)
list(TRANSFORM packages REPLACE /__init__.py "")
file(MAKE_DIRECTORY ${staged})
foreach(entry ${entries} ${packages})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${staged}/${entry} SYMBOLIC)
endforeach()

# The module finds its library by a relative path, so no ldconfig is needed.
path_between(to_library ${package_dir} ${library_dir})
set(origin $<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>)
set_target_properties(_core PROPERTIES INSTALL_RPATH "${origin}/${to_library}")

install(TARGETS _core LIBRARY DESTINATION ${package_dir})
install(
    DIRECTORY ./
    DESTINATION ${package_dir}
    PATTERN bindings EXCLUDE
    PATTERN CMakeLists.txt EXCLUDE
    PATTERN __pycache__ EXCLUDE)
