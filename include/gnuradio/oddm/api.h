// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

#define ODDM_API __attribute__((visibility("default")))

/*!
 * Throughout gr::oddm, a bad argument throws std::invalid_argument, whose text names
 * the value and the rule.
 */
namespace gr::oddm {

using sample = std::complex<float>;

} // namespace gr::oddm
