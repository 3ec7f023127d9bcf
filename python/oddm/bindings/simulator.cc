// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "sim/link.h"

namespace gr::oddm::bindings {

namespace {

//! The bit errors of each frame.
array<int>
run_frames(sim::link& self, uint64_t seed, uint64_t first, int count, double snr_db)
{
    std::vector<int> errors;
    {
        const py::gil_scoped_release unlocked;
        for (int i = 0; i < count; i++)
            errors.push_back(self.run(seed, first + i, snr_db));
    }
    return to_array(errors);
}

} // namespace

void bind_simulator(py::module_& module)
{
    py::class_<sim::link_options>(module, "LinkOptions")
        .def(py::init<detector_options, std::string, bool, int>());
    py::class_<sim::link>(module, "Link")
        .def(
            py::init<const channel&, std::shared_ptr<scheme>, const sim::link_options&>())
        .def("message_bits", &sim::link::message_bits)
        .def("run", &run_frames)
        .def("last_frame", [](const sim::link& self) {
            const auto& r = self.last_frame();
            return py::make_tuple(to_array(r.bits),
                                  to_array(r.decided),
                                  to_array(r.heard),
                                  to_array(r.taps),
                                  r.noise_var,
                                  r.paths);
        });
}

} // namespace gr::oddm::bindings
