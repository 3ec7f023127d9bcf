// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "link_parts.h"
#include "sim/link.h"

#include <pybind11/functional.h>

namespace gr::oddm::bindings {

namespace {

//! The bit errors of each frame, and whether its detector converged.
py::tuple
run_frames(sim::link& self, uint64_t seed, uint64_t first, int count, double snr_db)
{
    std::vector<int> errors;
    std::vector<uint8_t> converged;
    {
        const py::gil_scoped_release unlocked;
        for (int i = 0; i < count; i++) {
            errors.push_back(self.run(seed, first + i, snr_db));
            converged.push_back(self.converged());
        }
    }
    return py::make_tuple(to_array(errors), to_array(converged));
}

} // namespace

void bind_simulator(py::module_& module)
{
    bind_own_parts(module);
    bind_link_parts(module);
    py::class_<sim::link_options>(module, "LinkOptions")
        .def(py::init<detector_options, std::string, bool, int, int>())
        .def("set_own_turbo",
             [](sim::link_options& self,
                decltype(sim::link_options::give_priors) give_priors,
                int iterations,
                bool early_stop) {
                 self.give_priors = std::move(give_priors);
                 self.detector.iterations = iterations;
                 self.detector.early_stop = early_stop;
             });
    py::class_<sim::link>(module, "Link")
        .def(
            py::init<const channel&, std::shared_ptr<scheme>, const sim::link_options&>())
        .def("message_bits", &sim::link::message_bits)
        .def("run", &run_frames)
        .def("last_frame", [](sim::link& self) {
            const auto& r = self.last_frame();
            return py::make_tuple(to_array(r.bits),
                                  to_array(r.decided),
                                  to_array(r.heard),
                                  to_array(r.taps),
                                  r.noise_vars,
                                  r.paths);
        });
}

} // namespace gr::oddm::bindings
