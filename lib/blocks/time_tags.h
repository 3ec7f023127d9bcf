// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pmt_fields.h"

#include <algorithm>
#include <cmath>
#include <optional>

namespace gr::oddm {

inline bool is_count(const pmt::pmt_t& value)
{
    return pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0);
}

//! The value of a tx_time or rx_time tag. One double would be 0.2 µs coarse at Unix
//! times.
struct device_time {
    uint64_t whole;
    double fraction;

    //! From a tuple or a pair of whole and fractional seconds.
    static std::optional<device_time> from(const pmt::pmt_t& time)
    {
        const bool is_tuple = pmt::is_tuple(time) && pmt::length(time) >= 2;
        if (!is_tuple && !pmt::is_pair(time))
            return {};
        const auto whole = is_tuple ? pmt::tuple_ref(time, 0) : pmt::car(time);
        const auto fraction = is_tuple ? pmt::tuple_ref(time, 1) : pmt::cdr(time);
        if (!is_count(whole) || !is_real_number(fraction) ||
            !(std::abs(pmt::to_double(fraction)) < 1e15))
            return {};
        return device_time{ pmt::to_uint64(whole), pmt::to_double(fraction) };
    }

    //! Its fraction is in [0, 1), or negative before time 0.
    device_time plus(double seconds) const
    {
        const double sum = fraction + seconds;
        const double carry = std::max(std::floor(sum), -double(whole));
        return { whole + int64_t(carry), sum - carry };
    }

    //! The one form that UHD takes: any other would end the thread of its sink.
    pmt::pmt_t tuple() const
    {
        return pmt::make_tuple(pmt::from_uint64(whole), pmt::from_double(fraction));
    }
};

} // namespace gr::oddm
