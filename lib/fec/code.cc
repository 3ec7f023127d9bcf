// SPDX-License-Identifier: GPL-3.0-or-later
#include "code.h"

#include "core/checks.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::oddm::fec {

namespace {

constexpr double least_ldpc_rate = 0.05;
constexpr double most_ldpc_rate = 0.95;
constexpr std::string_view ldpc_prefix = "ldpc-";

//! The value of one to nine digits, or -1.
int whole_number(const std::string& text)
{
    const bool valid = !text.empty() && text.size() <= 9 &&
                       text.find_first_not_of("0123456789") == std::string::npos;
    return valid ? std::stoi(text) : -1;
}

code ldpc_at(const std::string& rate)
{
    const auto mark = rate.find_first_of("/.");
    if (mark != std::string::npos) {
        const std::string before = rate.substr(0, mark), after = rate.substr(mark + 1);
        if (rate[mark] == '/' && whole_number(before) >= 0 && whole_number(after) >= 0)
            return code::numbered(code::ldpc, whole_number(before), whole_number(after));
        if (rate[mark] == '.' && whole_number("0" + before) == 0 &&
            whole_number(after.substr(0, 9)) >= 0 &&
            after.find_first_not_of("0123456789") == std::string::npos) {
            int numerator = (whole_number((after + "0000").substr(0, 5)) + 5) / 10,
                denominator = code::largest_denominator;
            for (; denominator > 10 && numerator % 10 == 0; denominator /= 10)
                numerator /= 10;
            return code::numbered(code::ldpc, numerator, denominator);
        }
    }
    dsp::refuse("the LDPC rate '",
                rate.substr(0, 40),
                "' is not a fraction below 1; write it as in ldpc-1/2 or ldpc-0.53");
}

} // namespace

const std::vector<code_entry>& codes()
{
    static const std::vector<code_entry> table{
        { "none", nullptr, "no code" },
        { "1/2", "11", "convolutional, with Viterbi decoding" },
        { "2/3", "1110", "the same, punctured" },
        { "3/4", "111001", "the same, punctured" },
        { "ldpc-R", nullptr, "5G NR LDPC at any rate, such as ldpc-1/2 or ldpc-0.53" },
    };
    return table;
}

code code::named(const std::string& name)
{
    if (name.compare(0, ldpc_prefix.size(), ldpc_prefix) == 0)
        return ldpc_at(name.substr(ldpc_prefix.size()));
    std::string known;
    for (int number = 0; number < int(codes().size()); number++) {
        if (name == codes()[number].name)
            return { number };
        known += (number ? ", " : "") + std::string(codes()[number].name);
    }
    dsp::refuse("unknown code '", name.substr(0, 40), "'; use one of ", known);
}

code code::numbered(int number, int numerator, int denominator)
{
    if (number < 0 || number >= int(codes().size()))
        dsp::refuse("it has code number ", number, ", which this gr-oddm does not know");
    if (number != ldpc)
        return { number };
    if (denominator < 1 || denominator > largest_denominator ||
        numerator < least_ldpc_rate * denominator - 1e-9 ||
        numerator > most_ldpc_rate * denominator + 1e-9)
        dsp::refuse("the LDPC rate ",
                    numerator,
                    "/",
                    denominator,
                    " is out of range; use ",
                    least_ldpc_rate,
                    " to ",
                    most_ldpc_rate,
                    ", with a denominator of at most ",
                    largest_denominator);
    return { number, numerator, denominator };
}

std::string code::name() const
{
    if (!is_ldpc())
        return codes()[number].name;
    const std::string below = std::to_string(denominator);
    const bool decimal = below[0] == '1' &&
                         below.find_first_not_of('0', 1) == std::string::npos &&
                         numerator % 10 != 0;
    return std::string(ldpc_prefix) +
           (decimal ? "0." + std::to_string(denominator + numerator).substr(1)
                    : std::to_string(numerator) + "/" + below);
}

double code::rate() const
{
    if (is_ldpc())
        return double(numerator) / denominator;
    const char* kept = codes()[number].kept;
    return kept ? std::strlen(kept) / 2.0 /
                      double(std::count(kept, kept + std::strlen(kept), '1'))
                : 1;
}

} // namespace gr::oddm::fec
