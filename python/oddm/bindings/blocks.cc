// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "block_class.h"

#include <gnuradio/oddm/blocks.h>

namespace gr::oddm::bindings {

void bind_blocks(py::module_& module)
{
    block_class<hmim_mapper>(module, "hmim_mapper").def(py::init(&hmim_mapper::make));
    block_class<modulator>(module, "modulator").def(py::init(&modulator::make));
    block_class<demodulator>(module, "demodulator").def(py::init(&demodulator::make));
    block_class<estimator>(module, "estimator").def(py::init(&estimator::make));
    block_class<channel_map>(module, "channel_map").def(py::init(&channel_map::make));
    block_class<sic_mmse_demapper>(module, "sic_mmse_demapper")
        .def(py::init(&sic_mmse_demapper::make));
    block_class<dd_channel, gr::sync_block>(module, "dd_channel")
        .def(py::init(&dd_channel::make))
        .def("_set_snr_db", &dd_channel::set_snr_db)
        .def("_set_max_doppler", &dd_channel::set_max_doppler);
    block_class<ber_counter>(module, "ber_counter")
        .def(py::init(&ber_counter::make))
        .def("reset", &ber_counter::reset)
        .def("_counts", [](const ber_counter& self) {
            const auto c = self.counts();
            return py::make_tuple(
                c.frames, c.frame_errors, c.bit_errors, c.squared_errors);
        });
}

} // namespace gr::oddm::bindings
