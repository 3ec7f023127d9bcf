// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/fft.h"
#include "modulation/soft_demapper.h"

#include <gnuradio/oddm/scheme.h>

namespace gr::oddm::dsp {

//! What a delay row carries. Detectors leave the beliefs of a row with no scheme alone.
struct row_content {
    const oddm::scheme* scheme = nullptr;
    soft_demapper* shared_demapper = nullptr;
    const float* priors = nullptr; //!< The LLRs of its bits, or null

    //! The scheme's demapper, loaded with this row's priors.
    soft_demapper& demapper() const
    {
        shared_demapper->set_priors(priors);
        return *shared_demapper;
    }
};

//! A scheme with its soft demapper for rows of n symbols.
class row_scheme
{
public:
    row_scheme(scheme::sptr scheme, int n);
    const oddm::scheme* operator->() const { return d_scheme.get(); }
    operator row_content() const { return { d_scheme.get(), d_demapper.get() }; }

private:
    scheme::sptr d_scheme;
    std::unique_ptr<soft_demapper> d_demapper;
};

//! Rows [first, last) of a frame.
struct row_range {
    int first;
    int last;

    int count() const { return last - first; }
};

//! What is believed of a frame's sent rows. All antennas share it.
struct beliefs {
    //! The pilot rows start as known.
    explicit beliefs(const frame& frame);

    //! The rows carry this, and nothing more is known of them.
    void expect(row_range rows, row_content what);
    //! The rows are known to hold these grid symbols.
    void know(row_range rows, const sample* symbols);
    //! Gives rows of one scheme the prior LLRs of their bits, which must outlast their
    //! use.
    void set_priors(row_range rows, const float* llrs);

    //! Sets the beliefs of every row with a scheme to what its priors alone say.
    void believe_priors();
    //! Sets them to the posterior of the row's observation.
    void believe_observed();

    //! The unitary DFT of a row's n time samples, into `observed`.
    void observe(int row, const sample* equalized, float var);

    const int m;
    const int n;
    const int stride;

    std::vector<row_content> content;

    planar_rows mean; //!< Delay-time samples, the paper's ŝ
    //! Of each row's samples. Exactly 1 stands for a row whose mean is zero.
    std::vector<float> variance;

    planar_rows observed; //!< The equalized grid: symbols plus noise of observed_var
    std::vector<float> observed_var;

protected:
    //! Writes factor times the unitary IDFT of n symbols as a row.
    void to_time(const sample* symbols, double factor, planar_rows& rows, int row);

private:
    fft d_fft;
};

} // namespace gr::oddm::dsp
