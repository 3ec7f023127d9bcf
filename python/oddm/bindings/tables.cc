// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "detection/table.h"
#include "fec/code.h"

namespace gr::oddm::bindings {

void bind_tables(py::module_& module)
{
    module.def("detectors", [] {
        using e = dsp::detector_entry;
        py::list rows;
        for (const e& d : dsp::detectors())
            rows.append(py::make_tuple(d.name,
                                       d.about,
                                       d.has(e::stops_early),
                                       d.has(e::takes_priors),
                                       d.has(e::tiny_frames),
                                       d.has(e::needs_truth)));
        return rows;
    });
    module.def("codes", [] {
        py::list rows;
        for (const auto& code : fec::codes())
            rows.append(py::make_tuple(code.name, code.about));
        return rows;
    });
    module.def("code_name",
               [](const std::string& name) { return fec::code::named(name).name(); });
}

} // namespace gr::oddm::bindings
