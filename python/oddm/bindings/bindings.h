// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

/*
 * The private module gnuradio.oddm._core. The Python package checks types and shapes and
 * holds the documentation; the core checks values.
 */
namespace gr::oddm::bindings {

namespace py = pybind11;

template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

//! Guards memory against a caller that got past the Python package's checks.
inline void expect_size(const py::array& values, py::ssize_t size)
{
    if (values.size() != size)
        throw py::value_error("expected " + std::to_string(size) + " values, got " +
                              std::to_string(values.size()));
}

template <typename T>
array<T> to_array(const std::vector<T>& values)
{
    return array<T>(values.size(), values.data());
}

void bind_arrays(py::module_& module);
void bind_blocks(py::module_& module);
void bind_ldpc(py::module_& module);
void bind_radio(py::module_& module);
void bind_simulator(py::module_& module);
void bind_streams(py::module_& module);
void bind_tables(py::module_& module);

} // namespace gr::oddm::bindings
