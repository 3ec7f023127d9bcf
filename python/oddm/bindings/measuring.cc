// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "block_class.h"
#include "link_parts.h"
#include "streams.h"

#include "blocks/measuring.h"
#include "blocks/report_message.h"

#include <pybind11/functional.h>

namespace gr::oddm::bindings {

namespace {

py::dict as_dict(const radio::measurement& found)
{
    using namespace py::literals;
    py::list antennas;
    for (const radio::sounding& s : found.antennas)
        antennas.append(py::make_tuple(s.signal_power,
                                       s.noise_var,
                                       int(s.continuity),
                                       s.first_delay,
                                       s.doppler,
                                       to_array(s.taps)));
    const radio::test_label& label = found.label;
    return py::dict(
        "label"_a = py::make_tuple(
            label.seed, label.count, label.period, label.steps, label.step_centi_db),
        "number"_a = label.number,
        "mode"_a = py::make_tuple(found.mode.air_format,
                                  found.mode.mcs,
                                  scheme_name(found.mode.scheme->made_from()),
                                  found.mode.code.name(),
                                  found.burst_symbols),
        "errors"_a = py::make_tuple(
            found.bits, found.bit_errors, found.decoded_bits, found.decoded_errors),
        "evm"_a = found.evm,
        "has_gap"_a = found.has_gap,
        "tap_sample"_a = found.tap_sample,
        "cfo"_a = found.cfo,
        "antennas"_a = antennas);
}

py::object as_python(const std::exception_ptr& error)
{
    try {
        std::rethrow_exception(error);
    } catch (py::error_already_set& raised) {
        return raised.value();
    } catch (const std::exception& other) {
        return py::handle(PyExc_ValueError)(other.what());
    }
}

//! Calls a Python function from a block's thread, which no exception may leave.
template <typename Call>
void guarded(Call call)
{
    if (!Py_IsInitialized())
        return;
    const py::gil_scoped_acquire locked;
    try {
        call();
    } catch (py::error_already_set& error) {
        error.discard_as_unraisable("measuring_receiver");
    }
}

radio::measuring measuring_with(std::optional<py::function> make_own,
                                scheme::sptr table,
                                py::function finish)
{
    radio::measuring how;
    how.table = std::move(table);
    if (make_own)
        how.make_own = [make = shared(*make_own)](const oddm::frame& plain,
                                                  const scheme::sptr& scheme) {
            const py::gil_scoped_acquire locked;
            const py::tuple made =
                (*make)(plain.cp_len(), scheme_name(scheme->made_from()));
            return radio::own_detector{
                made[0].cast<detector_options>().own,
                made[1].cast<decltype(radio::own_detector::give_priors)>()
            };
        };
    how.finish = [call = shared(finish)](uint64_t samples) {
        guarded([&] { (*call)(samples); });
    };
    return how;
}

measurement_sink sink_for(py::function take)
{
    return [call = shared(take)](const radio::measured_burst& burst,
                                 const pmt::pmt_t& report) {
        guarded([&] {
            (*call)(report_dict(report),
                    burst.found ? py::object(as_dict(*burst.found)) : py::none(),
                    burst.error ? as_python(burst.error) : py::none());
        });
    };
}

receiver::sptr measuring_receiver(const frame& frame,
                                  const pulse& pulse,
                                  const receiver_options& options,
                                  std::optional<py::function> make_own,
                                  scheme::sptr table,
                                  py::function take,
                                  py::function finish)
{
    return make_measuring_receiver(
        frame, pulse, options, measuring_with(make_own, table, finish), sink_for(take));
}

std::unique_ptr<array_receiver>
measuring_array_receiver(const frame& frame,
                         const pulse& pulse,
                         const receiver_options& options,
                         std::optional<py::function> make_own,
                         scheme::sptr table,
                         py::function take,
                         py::function finish)
{
    radio::measuring how = measuring_with(make_own, table, finish);
    how.take = [sink = sink_for(take)](const radio::measured_burst& burst) {
        sink(burst, report_message(burst));
    };
    return std::make_unique<array_receiver>(
        frame,
        pulse,
        options,
        radio::make_stream_meter(radio::format1(frame), pulse, options, how));
}

} // namespace

void bind_measuring(py::module_& module)
{
    py::class_<radio::test_sender>(module, "TestSender")
        .def(py::init(
            [](const frame& frame, const pulse& pulse, const transmitter_options& o) {
                const auto mode = o.mcs ? radio::test_mode::of_mcs(*o.mcs)
                                        : radio::test_mode{ o.air_format,
                                                            {},
                                                            o.rows,
                                                            fec::code::named(o.code) };
                return std::make_unique<radio::test_sender>(
                    radio::format1(frame), pulse, mode, o.backoff_db);
            }))
        .def("burst_len", &radio::test_sender::burst_len)
        .def("send",
             [](radio::test_sender& self,
                uint32_t seed,
                uint32_t number,
                uint32_t count,
                uint32_t period,
                uint8_t steps,
                uint16_t step_centi_db) {
                 array<sample> burst(self.burst_len());
                 self.send({ seed,
                             number,
                             count,
                             period,
                             std::max<int>(steps, 1),
                             step_centi_db },
                           burst.mutable_data());
                 return burst;
             });
    auto receiver_class =
        py::reinterpret_borrow<block_class<receiver>>(module.attr("receiver"));
    receiver_class.def(py::init(&measuring_receiver));
    py::reinterpret_borrow<py::class_<array_receiver>>(module.attr("Receiver"))
        .def(py::init(&measuring_array_receiver));
}

} // namespace gr::oddm::bindings
