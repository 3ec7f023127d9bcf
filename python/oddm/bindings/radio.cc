// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "block_class.h"
#include "streams.h"

#include "air/format1.h"
#include "air/format2_builder.h"

#include <gnuradio/oddm/radio.h>
#include <gnuradio/oddm/resampler.h>

namespace gr::oddm::bindings {

namespace {

template <typename Block>
py::tuple sent(const Block& self)
{
    const transmit_counts c = self.counts();
    return py::make_tuple(c.packets, c.refused, c.frames, c.dropped);
}

template <typename Block>
py::tuple received(const Block& self)
{
    return as_tuple(self.counts());
}

} // namespace

void bind_radio(py::module_& module)
{
    py::class_<radio::format1>(module, "Layout")
        .def(py::init<const frame&>())
        .def("cp_len", [](const radio::format1& self) { return self.frame.cp_len(); })
        .def("pilot_taps",
             [](const radio::format1& self) { return self.frame.pilot_taps(); });
    py::class_<receiver_options>(module, "ReceiverOptions")
        .def(py::init<detector_options, int, double, int, bool, int>());
    py::class_<transmitter_options>(module, "TransmitterOptions")
        .def(py::init<std::optional<int>,
                      std::shared_ptr<scheme>,
                      std::string,
                      int,
                      double,
                      bool>())
        .def_readwrite("lead_in", &transmitter_options::lead_in);
    module.def("mcs_ladder", [] {
        // Bits a period are those of the default frame and pulse.
        const radio::format2 rows(frame(256, 32, 0));
        const double periods = rows.burst_len(rows.most_slots, pulse(2, 0.25, 8)) / 2.0;
        py::list steps;
        for (int mcs = 0; mcs < radio::burst_mode::mcs_count(); mcs++) {
            const auto mode = radio::burst_mode::of_mcs(mcs);
            steps.append(py::make_tuple(
                mode.scheme.q1,
                mode.code.name(),
                8 * radio::longest_packet(radio::format2_builder(rows, mode).room()) /
                    periods));
        }
        return steps;
    });

    module.attr("DEFAULT_QUEUE_BYTES") = default_queue_bytes;

    block_class<transmitter>(module, "transmitter")
        .def(py::init(
            py::overload_cast<const frame&, const pulse&, const transmitter_options&>(
                &transmitter::make)))
        .def("_set_mcs", &transmitter::set_mcs)
        .def("_burst_len", &transmitter::burst_len)
        .def("_burst_samples", &transmitter::burst_samples)
        .def("_frame_packet_bytes", &transmitter::frame_packet_bytes)
        .def("_set_queue_bytes", &transmitter::set_queue_bytes)
        .def("_set_backoff_db", &transmitter::set_backoff_db)
        .def("_counts", &sent<transmitter>);
    block_class<packet_encoder>(module, "packet_encoder")
        .def(py::init(&packet_encoder::make))
        .def("_set_queue_bytes", &packet_encoder::set_queue_bytes)
        .def("_counts", &sent<packet_encoder>);
    block_class<frame_mapper>(module, "frame_mapper").def(py::init(&frame_mapper::make));
    block_class<burst_modulator>(module, "burst_modulator")
        .def(py::init(&burst_modulator::make))
        .def("_set_backoff_db", &burst_modulator::set_backoff_db);
    block_class<resampler>(module, "resampler")
        .def(py::init(&resampler::make))
        .def("_set_rates", &resampler::set_rates);
    block_class<receiver>(module, "receiver")
        .def(py::init(&receiver::make))
        .def("_counts", &received<receiver>);
    block_class<synchronizer>(module, "synchronizer").def(py::init(&synchronizer::make));
    block_class<frame_demapper>(module, "frame_demapper")
        .def(py::init(&frame_demapper::make));
    block_class<packet_decoder>(module, "packet_decoder")
        .def(py::init(&packet_decoder::make))
        .def("_counts", &received<packet_decoder>);
}

} // namespace gr::oddm::bindings
