// SPDX-License-Identifier: GPL-3.0-or-later
// All that the C++ tests have of a framework: TEST(name) { CHECK(...); }
#pragma once

#include <complex>
#include <vector>

namespace check {

using value = std::complex<double>;

bool add_test(const char* name, void (*body)());

//! These end the test if they fail. NaN is near nothing.
void that(bool holds, const char* text, const char* file, int line);
void near(value got, value expected, double tolerance, const char* file, int line);

//! Complex Gaussian values of unit power, from one seeded stream.
std::vector<std::complex<float>> gaussians(std::size_t count);

} // namespace check

#define TEST(name)                                                                       \
    static void name();                                                                  \
    static const bool name##_added = check::add_test(#name, name);                       \
    static void name()

#define CHECK(...) check::that(bool(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_NEAR(got, expected, tolerance)                                             \
    check::near(check::value(got), check::value(expected), tolerance, __FILE__, __LINE__)
