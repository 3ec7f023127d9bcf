// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/planar.h"

namespace gr::oddm::dsp {

/*!
 * The products y[j + lag]·conj(y[j]) of snapshots, summed over taps. They are doubles,
 * since the noise outside a Doppler band is a small difference of their sums.
 */
class lag_products
{
public:
    //! The snapshots are [tap][time].
    lag_products(const sample* snapshots, int count, int num_taps);

    //! Lays out the entries (j + lag, j) of a count-by-count matrix for weighed().
    static aligned_vector<double> weights(const double* columns, int count);
    //! For each lag, the sum over j of the products times their weights.
    void weighed(const aligned_vector<double>& weights, std::complex<double>* sums) const;

private:
    int d_count;
    aligned_vector<double> d_products;
    void (*d_weigh)(const double*, const double*, int, std::complex<double>*);
};

} // namespace gr::oddm::dsp
