// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

#include <string>
#include <vector>

namespace gr::oddm::fec {

//! One line of the table, from which the command's help and all checks of a name follow.
struct code_entry {
    const char* name;
    //! One period of the convolutional code's puncturing. Null for any other code.
    const char* kept;
    const char* about;
};

//! A code's index here is its number in the headers of both air formats.
ODDM_API const std::vector<code_entry>& codes();

struct ODDM_API code {
    enum : int { none = 0, convolutional_1_2 = 1, ldpc = 4 };
    static constexpr int largest_denominator = 10000;

    //! Refuses an unknown name, and an LDPC rate out of range.
    static code named(const std::string& name);
    //! Refuses the same in a header's fields.
    static code numbered(int number, int numerator = 0, int denominator = 0);

    std::string name() const;
    bool is_ldpc() const { return number == ldpc; }
    double rate() const;
    bool operator==(const code& other) const
    {
        return number == other.number && numerator == other.numerator &&
               denominator == other.denominator;
    }

    int number = none;
    int numerator = 0; //!< Of an LDPC code's rate, and else zero, like the denominator
    int denominator = 0;
};

} // namespace gr::oddm::fec
