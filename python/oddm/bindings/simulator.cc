// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include "channel/burst.h"
#include "link_parts.h"
#include "sim/kernels.h"
#include "sim/link.h"

#include <pybind11/functional.h>

namespace gr::oddm::bindings {

namespace {

//! Each frame's bit errors, whether its detector converged, and its tap_errors().
py::tuple
run_frames(sim::link& self, uint64_t seed, uint64_t first, int count, double snr_db)
{
    std::vector<int> errors;
    std::vector<uint8_t> converged;
    std::vector<double> energies;
    {
        const py::gil_scoped_release unlocked;
        for (int i = 0; i < count; i++) {
            errors.push_back(self.run(seed, first + i, snr_db));
            converged.push_back(self.converged());
            const auto [error, energy] = self.tap_errors();
            energies.insert(energies.end(), { error, energy });
        }
    }
    return py::make_tuple(
        to_array(errors), to_array(converged), to_array(energies).reshape({ count, 2 }));
}

//! taps has the shape (antennas, taps, size).
reception reception_of(py::ssize_t size,
                       const array<sample>& received,
                       const array<sample>& taps,
                       const std::vector<double>& noise_vars)
{
    const int antennas = int(noise_vars.size()), num_taps = int(taps.shape(1));
    expect_size(received, antennas * size);
    expect_size(taps, num_taps * received.size());
    return { antennas, received.data(), taps.data(), num_taps, noise_vars.data() };
}

//! Without means, the exact estimate.
py::tuple equalize(sim::time_equalizer& self,
                   const std::optional<array<sample>>& means,
                   const array<float>& variances)
{
    expect_size(variances, self.rows());
    array<sample> shift(self.size());
    array<float> shrink(self.size()), weight(self.size());
    const sim::time_equalizer::posterior out{ shift.mutable_data(),
                                              shrink.mutable_data(),
                                              weight.mutable_data() };
    if (means)
        expect_size(*means, self.size());
    {
        const py::gil_scoped_release unlocked;
        means ? self.smooth(means->data(), variances.data(), out)
              : self.solve(variances.data(), out);
    }
    return py::make_tuple(shift, shrink, weight);
}

using row_priors = std::optional<array<float>>;

//! Calls step(row, its symbols, its variance, its priors) for each row.
template <typename Step>
void for_rows(const sim::row_demapper& self,
              const array<sample>& observed,
              const array<float>& variances,
              const row_priors& priors,
              Step step)
{
    expect_size(observed, variances.size() * self.n());
    if (priors)
        expect_size(*priors, variances.size() * self.bits_per_row());
    for (py::ssize_t row = 0; row < variances.size(); row++)
        step(row,
             observed.data() + row * self.n(),
             variances.data()[row],
             priors ? priors->data() + row * self.bits_per_row() : nullptr);
}

py::tuple posterior(sim::row_demapper& self,
                    const array<sample>& observed,
                    const array<float>& variances,
                    const row_priors& priors)
{
    array<sample> means(std::vector<py::ssize_t>{ variances.size(), self.n() });
    array<float> left(variances.size());
    for_rows(self, observed, variances, priors, [&](auto row, auto... given) {
        left.mutable_data()[row] = self.posterior(given..., means.mutable_data(row));
    });
    return py::make_tuple(means, left);
}

py::tuple decide(sim::row_demapper& self,
                 const array<sample>& observed,
                 const array<float>& variances,
                 const row_priors& priors,
                 bool nearest)
{
    array<uint8_t> bits(variances.size() * self.bits_per_row());
    array<float> llrs(bits.size());
    for_rows(self, observed, variances, priors, [&](auto row, auto... given) {
        const auto first = row * self.bits_per_row();
        self.decide(
            given..., nearest, bits.mutable_data(first), llrs.mutable_data(first));
    });
    return py::make_tuple(bits, llrs);
}

void bind_kernels(py::module_& module)
{
    py::class_<sim::time_equalizer>(module, "TimeEqualizer")
        .def(py::init<const frame&>())
        .def("load",
             [](sim::time_equalizer& self,
                const array<sample>& received,
                const array<sample>& taps,
                const std::vector<double>& noise_vars) {
                 self.load(reception_of(self.size(), received, taps, noise_vars));
             })
        .def("equalize", &equalize);
    py::class_<sim::row_demapper>(module, "RowDemapper")
        .def(py::init<std::shared_ptr<scheme>, int>())
        .def("posterior", &posterior)
        .def("decide", &decide);
    module.def("fade_burst",
               [](const channel& channel,
                  uint64_t seed,
                  uint64_t index,
                  const array<sample>& burst,
                  const std::tuple<int, double, double, int>& timing) {
                   const auto [sps, start, cfo, count] = timing;
                   return to_array(dsp::fade_burst(channel,
                                                   seed,
                                                   index,
                                                   burst.data(),
                                                   int(burst.size()),
                                                   { sps, start, cfo, count }));
               });
    module.def("through_waveform",
               [](const channel& channel,
                  const array<sample>& symbols,
                  uint64_t seed,
                  uint64_t index,
                  double snr_db) {
                   const sample* first = symbols.data();
                   return to_array(sim::through_waveform(
                       channel, { first, first + symbols.size() }, seed, index, snr_db));
               });
}

} // namespace

void bind_simulator(py::module_& module)
{
    bind_own_parts(module);
    bind_link_parts(module);
    bind_kernels(module);
    py::class_<sim::link_options>(module, "LinkOptions")
        .def(py::init<detector_options, std::string, bool, int, int, int>())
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
        .def("send",
             [](sim::link& self, uint64_t seed, uint64_t index) {
                 return to_array(self.send(seed, index));
             })
        .def("receive",
             [](sim::link& self,
                const array<sample>& received,
                const array<sample>& taps,
                const std::vector<double>& noise_vars) {
                 const auto& record = self.last_frame();
                 expect_size(received, record.received.size());
                 const auto size = record.received.size() / record.noise_vars.size();
                 return self.receive(reception_of(size, received, taps, noise_vars));
             })
        .def("last_frame", [](sim::link& self) {
            const auto& r = self.last_frame();
            return py::make_tuple(to_array(r.bits),
                                  to_array(r.decided),
                                  to_array(r.received),
                                  to_array(r.taps),
                                  r.noise_vars,
                                  r.paths);
        });
}

} // namespace gr::oddm::bindings
