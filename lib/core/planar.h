// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oddm/api.h>

#include <algorithm>
#include <cstddef>
#include <new>
#include <vector>

namespace gr::oddm::dsp {

constexpr double pi = 3.14159265358979323846;

//! Floats in the widest vector of any SIMD path.
constexpr int max_lanes = 16;

constexpr int padded_lanes(int n) { return (n + max_lanes - 1) / max_lanes * max_lanes; }

//! a mod b in [0, b), for negative a too.
constexpr int wrap(int a, int b) { return (a % b + b) % b; }

template <typename T>
struct aligned_allocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{ max_lanes * sizeof(float) };

    aligned_allocator() = default;
    template <typename U>
    aligned_allocator(const aligned_allocator<U>&)
    {
    }
    T* allocate(std::size_t count)
    {
        return static_cast<T*>(::operator new(count * sizeof(T), alignment));
    }
    void deallocate(T* p, std::size_t) { ::operator delete(p, alignment); }
    bool operator==(const aligned_allocator&) const { return true; }
    bool operator!=(const aligned_allocator&) const { return false; }
};

template <typename T>
using aligned_vector = std::vector<T, aligned_allocator<T>>;

/*!
 * Rows of n complex values, laid out for SIMD lanes to run along a row. A row is stride()
 * real parts, then stride() imaginary parts. The lanes from n on are padding: they start
 * as zero, and stay finite.
 */
class planar_rows
{
public:
    explicit planar_rows(int n, int count = 0) : d_n(n), d_stride(padded_lanes(n))
    {
        resize(count);
    }

    void resize(int count) { d_values.resize(std::size_t(count) * 2 * d_stride); }
    void clear() { std::fill(d_values.begin(), d_values.end(), 0.0f); }

    int stride() const { return d_stride; }
    float* operator[](int row)
    {
        return d_values.data() + std::size_t(row) * 2 * d_stride;
    }
    const float* operator[](int row) const
    {
        return d_values.data() + std::size_t(row) * 2 * d_stride;
    }

    sample get(int row, int lane) const
    {
        return { (*this)[row][lane], (*this)[row][d_stride + lane] };
    }
    void set(int row, int lane, sample value)
    {
        (*this)[row][lane] = value.real();
        (*this)[row][d_stride + lane] = value.imag();
    }

    //! Fills a row from n samples that lie step apart.
    void load(int row, const sample* from, std::ptrdiff_t step = 1, float scale = 1)
    {
        for (int lane = 0; lane < d_n; lane++)
            set(row, lane, from[lane * step] * scale);
    }
    void store(int row, sample* to, std::ptrdiff_t step = 1) const
    {
        for (int lane = 0; lane < d_n; lane++)
            to[lane * step] = get(row, lane);
    }

    //! Fills a row so that its lane i is lane (i + slots) mod n of another row.
    void load_rotated(int row, const float* from, int slots)
    {
        for (int part : { 0, d_stride })
            std::rotate_copy(from + part,
                             from + part + wrap(slots, d_n),
                             from + part + d_n,
                             (*this)[row] + part);
    }

private:
    int d_n;
    int d_stride;
    aligned_vector<float> d_values;
};

} // namespace gr::oddm::dsp
