// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "channel/emulator.h"
#include "core/simd.h"

#include <gnuradio/oddm/channel.h>
#include <gnuradio/oddm/detector.h>

namespace gr::oddm::bindings {

namespace {

template <auto Transform>
array<sample> transform(const frame& self, const array<sample>& in)
{
    expect_size(in, self.size());
    array<sample> out(self.size());
    (self.*Transform)(in.data(), out.mutable_data());
    return out;
}

void bind_waveform(py::module_& module)
{
    py::class_<frame>(module, "Frame")
        .def(py::init<int, int, int, int>())
        .def("data_rows", &frame::data_rows)
        .def("pilot_grid",
             [](const frame& self) {
                 std::vector<sample> grid(self.size());
                 self.write_pilots(grid.data());
                 return to_array(grid);
             })
        .def("modulate", &transform<&frame::modulate>)
        .def("demodulate", &transform<&frame::demodulate>);

    py::class_<pulse>(module, "Pulse")
        .def(py::init<>())
        .def(py::init<int, double, int>())
        .def_static("rectangular", &pulse::rectangular)
        .def("response", py::vectorize(&pulse::response))
        .def("taps", [](const pulse& self) { return to_array(self.taps()); });
}

void bind_scheme(py::module_& module)
{
    py::class_<scheme, std::shared_ptr<scheme>>(module, "Scheme")
        .def_static("hmim", &scheme::hmim)
        .def_static("qam", &scheme::qam)
        .def_static("im", &scheme::im)
        .def_static("from_table",
                    [](const array<sample>& blocks, int block_len) {
                        return scheme::from_table(
                            { blocks.data(), blocks.data() + blocks.size() }, block_len);
                    })
        .def("bits_per_block", &scheme::bits_per_block)
        .def("bits_per_frame", &scheme::bits_per_frame)
        .def("points", [](const scheme& self) { return to_array(self.points()); })
        .def("map",
             [](const scheme& self, const array<uint8_t>& bits) {
                 const auto blocks = bits.size() / self.bits_per_block();
                 array<sample> symbols(blocks * self.block_len());
                 self.map(bits.data(), blocks, symbols.mutable_data());
                 return symbols;
             })
        .def(
            "estimate",
            [](const scheme& self, const array<sample>& observed, double noise_var) {
                const auto blocks = observed.size() / self.block_len();
                array<uint8_t> bits(blocks * self.bits_per_block());
                array<float> llrs(bits.size());
                array<sample> mean(observed.size());
                array<float> symbol_probs(observed.size() * self.points().size());
                array<float> mode_probs(std::vector<py::ssize_t>{ blocks, self.modes() });
                self.estimate(observed.data(),
                              blocks,
                              noise_var,
                              { bits.mutable_data(),
                                llrs.mutable_data(),
                                mean.mutable_data(),
                                symbol_probs.mutable_data(),
                                mode_probs.mutable_data() });
                return py::make_tuple(bits, llrs, mean, symbol_probs, mode_probs);
            });
}

void bind_channel(py::module_& module)
{
    py::class_<path>(module, "Path")
        .def(py::init<std::complex<double>, double, double>())
        .def_readonly("gain", &path::gain)
        .def_readonly("delay", &path::delay)
        .def_readonly("doppler", &path::doppler);
    py::class_<profile_tap>(module, "ProfileTap")
        .def(py::init<double, double, bool, std::optional<double>>());

    py::class_<channel>(module, "Channel")
        .def(py::init<const frame&,
                      const pulse&,
                      std::vector<profile_tap>,
                      double,
                      bool>())
        .def(py::init<const frame&, const pulse&, std::vector<path>, bool>())
        .def_static("least_prefix", &channel::least_prefix)
        .def_static("source_margin", &channel::source_margin)
        .def("lead", &channel::lead)
        .def("set_jakes", &channel::set_jakes)
        .def("set_max_cfo", &channel::set_max_cfo)
        .def("num_taps", &channel::num_taps)
        .def("draw", &channel::draw)
        .def("taps",
             [](const channel& self, const std::vector<path>& paths) {
                 array<sample> taps(
                     std::vector<py::ssize_t>{ self.num_taps(), self.frame().size() });
                 const double leaked = self.taps(paths, taps.mutable_data());
                 return py::make_tuple(taps, leaked);
             })
        .def("apply",
             [](const channel& self,
                const array<sample>& taps,
                const array<sample>& sent,
                double noise_var,
                uint64_t seed,
                uint64_t index) {
                 expect_size(sent, self.frame().size());
                 expect_size(taps, self.num_taps() * sent.size());
                 array<sample> received(sent.size());
                 self.apply(taps.data(), sent.data(), received.mutable_data());
                 dsp::random_stream(seed, index, dsp::purpose::noise)
                     .add_noise(received.mutable_data(), received.size(), noise_var);
                 return received;
             });
    module.def("noise_var_at", &dsp::noise_var_at);
}

void bind_detector(py::module_& module)
{
    py::class_<detector_options>(module, "DetectorOptions")
        .def(py::init<std::string, int, bool>());

    py::class_<detector>(module, "Detector")
        .def(py::init<const frame&, std::shared_ptr<scheme>, const detector_options&>())
        .def("detect",
             [](detector& self,
                const array<sample>& heard,
                const array<sample>& taps,
                const std::vector<double>& noise_vars,
                const std::optional<array<float>>& priors) {
                 const int antennas = int(noise_vars.size()),
                           num_taps = int(taps.shape(1));
                 expect_size(heard, py::ssize_t(antennas) * self.frame().size());
                 expect_size(taps, num_taps * heard.size());
                 if (priors)
                     expect_size(*priors, self.bits_per_frame());
                 array<uint8_t> bits(self.bits_per_frame());
                 array<float> llrs(bits.size());
                 array<sample> equalized(self.frame().data_rows() * self.frame().n());
                 const detection out{ bits.mutable_data(),
                                      llrs.mutable_data(),
                                      equalized.mutable_data() };
                 int iterations = 0;
                 {
                     const py::gil_scoped_release unlocked;
                     iterations = self.detect({ antennas,
                                                heard.data(),
                                                taps.data(),
                                                num_taps,
                                                noise_vars.data() },
                                              priors ? priors->data() : nullptr,
                                              out);
                 }
                 return py::make_tuple(bits, llrs, iterations, equalized);
             });

    py::class_<channel_estimator>(module, "ChannelEstimator")
        .def(py::init<const frame&, std::shared_ptr<scheme>, int>())
        .def("estimate",
             [](channel_estimator& self,
                const array<sample>& heard,
                const std::optional<array<sample>>& prefix) {
                 expect_size(heard, self.frame().size());
                 if (prefix)
                     expect_size(*prefix, self.frame().cp_len());
                 array<sample> taps(
                     std::vector<py::ssize_t>{ self.frame().pilot_taps(), heard.size() });
                 sample* out = taps.mutable_data();
                 double noise_var = 0;
                 {
                     const py::gil_scoped_release unlocked;
                     noise_var = self.estimate(
                         heard.data(), prefix ? prefix->data() : nullptr, out);
                 }
                 return py::make_tuple(taps, noise_var);
             });
}

} // namespace

void bind_arrays(py::module_& module)
{
    module.def("simd_path", &dsp::simd_path);
    module.def("simd_paths", &dsp::simd_paths);
    bind_waveform(module);
    bind_scheme(module);
    bind_channel(module);
    bind_detector(module);
}

} // namespace gr::oddm::bindings
