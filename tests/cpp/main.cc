// SPDX-License-Identifier: GPL-3.0-or-later
// oddm-tests lists the tests, and oddm-tests NAME runs one on the path of ODDM_SIMD.
#include "check.h"

#include <cstdio>
#include <cstdlib>
#include <map>
#include <random>
#include <string>

namespace check {

namespace {

int checks_made = 0;

std::map<std::string, void (*)()>& tests()
{
    static std::map<std::string, void (*)()> all;
    return all;
}

} // namespace

bool add_test(const char* name, void (*body)())
{
    return tests().emplace(name, body).second;
}

void that(bool holds, const char* text, const char* file, int line)
{
    checks_made++;
    if (holds)
        return;
    std::fprintf(stderr, "%s:%d: %s\n", file, line, text);
    std::_Exit(1); // a test's threads may still be waiting
}

void near(value got, value expected, double tolerance, const char* file, int line)
{
    const bool holds = std::abs(got - expected) <= tolerance;
    char text[200] = "";
    if (!holds)
        std::snprintf(text,
                      sizeof text,
                      "%.9g%+.9gj is not within %g of %.9g%+.9gj",
                      got.real(),
                      got.imag(),
                      tolerance,
                      expected.real(),
                      expected.imag());
    that(holds, text, file, line);
}

std::vector<std::complex<float>> gaussians(std::size_t count)
{
    static std::mt19937 random(2501);
    std::normal_distribution<float> part(0, std::sqrt(0.5f));
    std::vector<std::complex<float>> values(count);
    for (auto& x : values)
        x = { part(random), part(random) };
    return values;
}

} // namespace check

int main(int argc, char** argv)
{
    if (argc == 1) {
        for (const auto& test : check::tests())
            std::puts(test.first.c_str());
        return 0;
    }
    const auto test = check::tests().find(argv[1]);
    if (argc > 2 || test == check::tests().end()) {
        std::fputs("usage: oddm-tests [NAME]; without a name it lists them\n", stderr);
        return 2;
    }
    test->second();
    CHECK(check::checks_made > 0);
}
