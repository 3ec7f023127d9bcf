// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

namespace gr::oddm::bindings {

//! A Python function that threads without the GIL may copy and drop.
std::shared_ptr<py::function> shared(py::function function);

//! The ends of a link that sends test frames. The radio must be bound before.
void bind_measuring(py::module_& module);
//! Python functions as detectors and channels of the core.
void bind_own_parts(py::module_& module);
//! The simulator's random streams and codec, for waveforms that are written in Python.
void bind_link_parts(py::module_& module);

} // namespace gr::oddm::bindings
