// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

namespace gr::oddm {

//! A dict's entry. It is nil if there is none, or if `dict` is not a dict.
inline pmt::pmt_t field(const pmt::pmt_t& dict, const char* name)
{
    const pmt::pmt_t key = pmt::intern(name);
    for (auto rest = dict; pmt::is_pair(rest); rest = pmt::cdr(rest))
        if (const auto entry = pmt::car(rest);
            pmt::is_pair(entry) && pmt::eq(pmt::car(entry), key))
            return pmt::cdr(entry);
    return pmt::PMT_NIL;
}

inline void set_field(pmt::pmt_t& dict, const char* name, const pmt::pmt_t& value)
{
    dict = pmt::dict_add(dict, pmt::intern(name), value);
}

//! For a name that the dict does not have yet, and so without the slow search for it.
inline void add_field(pmt::pmt_t& dict, const char* name, const pmt::pmt_t& value)
{
    dict = pmt::acons(pmt::intern(name), value, dict);
}

inline bool is_real_number(const pmt::pmt_t& value)
{
    return pmt::is_real(value) || pmt::is_integer(value);
}

} // namespace gr::oddm
