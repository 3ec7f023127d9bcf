// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "block_class.h"

#include <gnuradio/oddm/ldpc_blocks.h>

namespace gr::oddm::bindings {

namespace {

array<uint8_t> encode(const ldpc_code& self, const array<uint8_t>& bits)
{
    expect_size(bits, self.k());
    array<uint8_t> word(self.n());
    {
        const py::gil_scoped_release unlocked;
        self.encode(bits.data(), word.mutable_data());
    }
    return word;
}

py::tuple decode(const ldpc_code& self, const array<float>& llrs, ldpc_options options)
{
    expect_size(llrs, self.n());
    array<uint8_t> bits(self.k());
    array<float> posterior(self.n()), extrinsic(self.n());
    ldpc_outcome outcome;
    {
        const py::gil_scoped_release unlocked;
        outcome = self.decode(llrs.data(),
                              bits.mutable_data(),
                              options,
                              posterior.mutable_data(),
                              extrinsic.mutable_data());
    }
    return py::make_tuple(
        bits, posterior, outcome.iterations, outcome.converged, extrinsic);
}

} // namespace

void bind_ldpc(py::module_& module)
{
    py::class_<ldpc_options>(module, "LdpcOptions").def(py::init<int, std::string>());
    py::class_<ldpc_code>(module, "Ldpc")
        .def(py::init<int, int, bool>())
        .def("code_blocks", &ldpc_code::code_blocks)
        .def("base_graph", &ldpc_code::base_graph)
        .def("lifting", &ldpc_code::lifting)
        .def("encode", &encode)
        .def("decode", &decode);
    block_class<ldpc_encoder>(module, "ldpc_encoder").def(py::init(&ldpc_encoder::make));
    block_class<ldpc_decoder>(module, "ldpc_decoder").def(py::init(&ldpc_decoder::make));
}

} // namespace gr::oddm::bindings
