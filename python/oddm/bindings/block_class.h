// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <pybind11/pybind11.h>

namespace gr::oddm::bindings {

//! A Python class for a block, with the bases that GNU Radio's own have.
template <typename Block, typename... Bases>
using block_class =
    pybind11::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

} // namespace gr::oddm::bindings
