// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "link_parts.h"

#include "core/simd.h"

PYBIND11_MODULE(_core, module)
{
    using namespace gr::oddm::bindings;
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    module.attr("version") = ODDM_VERSION;
    module.def("simd_instructions", &gr::oddm::dsp::simd_instructions);
    bind_arrays(module);
    bind_blocks(module);
    bind_ldpc(module);
    bind_radio(module);
    bind_streams(module);
    bind_measuring(module);
    bind_simulator(module);
    bind_tables(module);
}
