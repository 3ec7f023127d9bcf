// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <map>
#include <memory>
#include <mutex>

namespace gr::oddm::dsp {

//! Tables that are slow to make and that threads share. A full cache starts again.
template <typename Key, typename Value>
class shared_cache
{
public:
    explicit shared_cache(std::size_t capacity) : d_capacity(capacity) {}

    //! make() gives a new value, whose size counts as `weight` towards the capacity.
    template <typename Make>
    std::shared_ptr<Value> get(const Key& key, std::size_t weight, Make make)
    {
        const std::lock_guard lock(d_mutex);
        if (const auto found = d_values.find(key); found != d_values.end())
            return found->second;
        if ((d_used += weight) > d_capacity) {
            d_values.clear();
            d_used = weight;
        }
        return d_values.emplace(key, make()).first->second;
    }

private:
    std::size_t d_capacity;
    std::size_t d_used = 0;
    std::mutex d_mutex;
    std::map<Key, std::shared_ptr<Value>> d_values;
};

} // namespace gr::oddm::dsp
