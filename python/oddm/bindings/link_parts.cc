// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_parts.h"

#include "core/random.h"
#include "fec/codec.h"

#include <gnuradio/oddm/channel.h>
#include <gnuradio/oddm/detector.h>

namespace gr::oddm::bindings {

namespace {

template <typename T>
void copy_out(const py::handle& values, py::ssize_t count, T* to)
{
    if (!to)
        return;
    const auto from = values.cast<array<T>>();
    expect_size(from, count);
    std::copy_n(from.data(), count, to);
}

detector_options own_detector(const frame& frame, int bits, py::function function)
{
    detector_options options;
    options.own = [frame, bits, detect = shared(std::move(function))](
                      const reception& in, const detection& out) {
        const py::gil_scoped_acquire locked;
        const py::tuple found = (*detect)(
            array<sample>(in.antennas * frame.size(), in.heard),
            array<sample>(py::ssize_t(in.antennas) * in.num_taps * frame.size(), in.taps),
            std::vector(in.noise_vars, in.noise_vars + in.antennas),
            bool(out.llrs),
            bool(out.equalized));
        copy_out(found[0], bits, out.bits);
        copy_out(found[1], bits, out.llrs);
        copy_out(found[2], frame.data_rows() * frame.n(), out.equalized);
    };
    return options;
}

channel::path_source as_source(py::function function)
{
    return [draw = shared(std::move(function))](uint64_t seed, uint64_t index) {
        const py::gil_scoped_acquire locked;
        return (*draw)(seed, index).cast<std::vector<path>>();
    };
}

channel
own_channel(const frame& frame, const pulse& pulse, py::function function, bool on_grid)
{
    return { frame, pulse, as_source(std::move(function)), on_grid };
}

channel measured_channel(const frame& frame,
                         const pulse& pulse,
                         py::function function,
                         int num_taps)
{
    return channel::measured(frame, pulse, as_source(std::move(function)), num_taps);
}

} // namespace

std::shared_ptr<py::function> shared(py::function function)
{
    return { new py::function(std::move(function)), [](py::function* held) {
                if (!Py_IsInitialized())
                    return;
                const py::gil_scoped_acquire locked;
                delete held;
            } };
}

void bind_own_parts(py::module_& module)
{
    module.def("own_detector", &own_detector);
    module.def("own_channel", &own_channel);
    module.def("measured_channel", &measured_channel);
}

void bind_link_parts(py::module_& module)
{
    module.def("seeded_bits", [](uint64_t seed, uint64_t index, std::size_t count) {
        array<uint8_t> bits(count);
        dsp::random_stream(seed, index, dsp::purpose::bits)
            .fill_bits(bits.mutable_data(), count);
        return bits;
    });
    module.def("seeded_noise", [](uint64_t seed, uint64_t index, std::size_t count) {
        std::vector<sample> noise(count);
        dsp::random_stream(seed, index, dsp::purpose::noise)
            .add_noise(noise.data(), count, 1);
        return to_array(noise);
    });
    py::class_<fec::codec>(module, "Codec")
        .def(py::init([](const std::string& code, int capacity) {
            return fec::codec(fec::code::named(code), capacity);
        }))
        .def("max_bits", &fec::codec::max_bits)
        .def("encode",
             [](fec::codec& self, const array<uint8_t>& message) {
                 expect_size(message, self.max_bits());
                 array<uint8_t> coded(self.capacity());
                 self.encode(message.data(), self.max_bits(), coded.mutable_data());
                 return coded;
             })
        .def("decode", [](fec::codec& self, const array<float>& llrs) {
            expect_size(llrs, self.capacity());
            array<uint8_t> message(self.max_bits());
            self.decode(llrs.data(), self.max_bits(), message.mutable_data());
            return message;
        });
}

} // namespace gr::oddm::bindings
