// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

#include "air/packet_packer.h"
#include "air/sender.h"
#include "blocks/report_message.h"
#include "waveform/sinc_resampler.h"

namespace gr::oddm::bindings {

namespace {

py::object as_python(const pmt::pmt_t& value)
{
    if (pmt::is_bool(value))
        return py::bool_(pmt::to_bool(value));
    if (pmt::is_integer(value))
        return py::int_(pmt::to_long(value));
    if (pmt::is_uint64(value))
        return py::int_(pmt::to_uint64(value));
    if (pmt::is_real(value))
        return py::float_(pmt::to_double(value));
    if (pmt::is_symbol(value))
        return py::str(pmt::symbol_to_string(value));
    if (pmt::is_f64vector(value))
        return py::tuple(py::cast(pmt::f64vector_elements(value)));
    if (pmt::is_s32vector(value))
        return py::tuple(py::cast(pmt::s32vector_elements(value)));
    return py::make_tuple(as_python(pmt::tuple_ref(value, 0)),
                          as_python(pmt::tuple_ref(value, 1)));
}

struct array_sender {
    array_sender(const frame& frame,
                 const pulse& pulse,
                 const transmitter_options& options)
        : core(radio::format1(frame), pulse, options)
    {
    }

    py::list send(const std::vector<py::bytes>& packets,
                  const std::vector<std::optional<int>>& mcs)
    {
        radio::packet_packer<int> waiting;
        for (std::size_t i = 0; i < packets.size(); i++) {
            const std::string data = packets[i];
            if (data.empty() || data.size() > radio::max_packet)
                throw py::value_error("a packet must have 1 to 65535 bytes");
            waiting.push({ data.begin(), data.end() },
                         mcs.at(i) ? core.checked(*mcs[i]) : core.usual_mode());
        }
        std::vector<std::vector<sample>> bursts;
        {
            const py::gil_scoped_release unlocked;
            const std::lock_guard lock(use);
            while (waiting.size() > 0) {
                const int mode = waiting.front();
                const auto joins = [mode](int other) { return other == mode; };
                bursts.push_back(core.build(mode, waiting.take(core.room(mode), joins)));
            }
        }
        py::list result;
        for (auto& burst : bursts)
            result.append(to_array(std::exchange(burst, {})));
        return result;
    }

    radio::sender core;
    std::mutex use;
};

struct array_resampler {
    array_resampler(double input_rate, double output_rate, double bandwidth)
        : filter(input_rate, output_rate, bandwidth)
    {
        stream.begin(filter);
    }

    array<sample> push(const array<sample>& in, bool is_last)
    {
        std::vector<sample> out;
        {
            const py::gil_scoped_release unlocked;
            const std::lock_guard lock(use);
            stream.push(in.data(), in.size());
            if (is_last)
                stream.close();
            out.resize(stream.ready() - stream.made());
            for (std::size_t first = 0; first < out.size(); first += 1 << 20)
                stream.pull(&out[first],
                            int(std::min<std::size_t>(1 << 20, out.size() - first)));
            if (is_last)
                stream.begin(filter);
        }
        return to_array(out);
    }

    dsp::sinc_resampler filter;
    dsp::resampled_stream stream;
    std::mutex use;
};

py::list push(array_receiver& self, const array<sample>& samples, bool wait)
{
    if (samples.ndim() != 2 || samples.shape(0) != self.antennas)
        throw py::value_error("expected a row of samples for each antenna");
    std::vector<const sample*> rows;
    const std::size_t count = samples.shape(1);
    for (int a = 0; a < self.antennas; a++)
        rows.push_back(samples.data() + a * count);
    return self.run([&](radio::stream_receiver& core) {
        core.push(rows.data(), count);
        if (wait)
            core.drain();
    });
}

} // namespace

py::dict report_dict(const pmt::pmt_t& report)
{
    py::dict fields;
    for (auto rest = report; pmt::is_pair(rest); rest = pmt::cdr(rest))
        fields[as_python(pmt::caar(rest))] = as_python(pmt::cdar(rest));
    return fields;
}

array_receiver::array_receiver(const frame& frame,
                               const pulse& pulse,
                               const receiver_options& options,
                               std::shared_ptr<radio::burst_observer> observer)
    : antennas(options.antennas)
{
    const auto keep = [this](radio::decoded_burst& burst) {
        const std::lock_guard lock(d_mutex);
        d_bursts.push_back(std::move(burst));
    };
    d_core.emplace(radio::format1(frame), pulse, options, keep, std::move(observer));
    d_core->work_in_caller();
}

array_receiver::~array_receiver()
{
    const py::gil_scoped_release unlocked; // an observer's thread may be waiting for it
    d_core.reset();
}

py::list array_receiver::run(const std::function<void(radio::stream_receiver&)>& step)
{
    std::vector<radio::decoded_burst> bursts;
    {
        const py::gil_scoped_release unlocked;
        const std::lock_guard use(d_use);
        step(*d_core);
        const std::lock_guard lock(d_mutex);
        bursts.swap(d_bursts);
    }
    py::list result;
    for (const radio::decoded_burst& burst : bursts) {
        py::dict report = report_dict(report_message(burst));
        if (!burst.problem.empty())
            report["problem"] = burst.problem;
        if (!burst.taps.empty())
            report["taps"] = to_array(burst.taps);
        if (!burst.equalized.empty())
            report["equalized"] = to_array(burst.equalized);
        py::list packets;
        for (const radio::bytes& packet : burst.packets)
            packets.append(
                py::bytes(reinterpret_cast<const char*>(packet.data()), packet.size()));
        result.append(py::make_tuple(report, packets));
    }
    return result;
}

void bind_streams(py::module_& module)
{
    py::class_<array_sender>(module, "Sender")
        .def(py::init<const frame&, const pulse&, const transmitter_options&>())
        .def("send", &array_sender::send)
        .def("restart", [](array_sender& self) { self.core.restart(); })
        .def("set_mcs", [](array_sender& self, int mcs) { self.core.set_mcs(mcs); })
        .def("burst_len",
             [](array_sender& self) {
                 return self.core.burst_len(self.core.usual_mode());
             })
        .def(
            "frame_packet_bytes",
            [](array_sender& self, std::optional<int> mcs) {
                return self.core.packet_bytes(mcs ? self.core.checked(*mcs)
                                                  : self.core.usual_mode());
            },
            py::arg("mcs") = py::none());

    py::class_<array_receiver>(module, "Receiver")
        .def(py::init<const frame&, const pulse&, const receiver_options&>())
        .def("set_arrays",
             [](array_receiver& self, bool wanted) { self.core().set_arrays(wanted); })
        .def("push", &push, py::arg("samples"), py::arg("wait") = true)
        .def("flush",
             [](array_receiver& self) {
                 return self.run([](auto& core) {
                     core.flush(false);
                     core.drain();
                 });
             })
        .def(
            "finish",
            [](array_receiver& self, bool interrupted) {
                return self.run([=](auto& core) { core.finish(interrupted); });
            },
            py::arg("interrupted") = false)
        .def("counts",
             [](array_receiver& self) { return as_tuple(self.core().counts()); });

    py::class_<array_resampler>(module, "Resampler")
        .def(py::init<double, double, double>())
        .def("push",
             [](array_resampler& self, const array<sample>& in) {
                 return self.push(in, false);
             })
        .def("finish",
             [](array_resampler& self) { return self.push(array<sample>(0), true); });
}

} // namespace gr::oddm::bindings
