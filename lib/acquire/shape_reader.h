// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chirp_aligner.h"

namespace gr::oddm::radio {

/*!
 * Reads the kind and the length of a burst of air format 2 from its pilots, with no
 * channel estimate. It takes in slot after slot until one shape stands out, so the header
 * has as much time diversity as it needs, and costs no symbol of its own.
 */
class shape_reader
{
public:
    //! One burst under reading.
    struct reading {
        chirp_aligner::alignment alignment;
        bool preamble_is_certain;
        //! [slot][letter]: how well each fits. Noise gives a gamma variable of unit
        //! scale.
        std::vector<float> fits = {};
        //! The sum of those variables' shapes, up to each slot
        std::vector<float> freedom = {};
        std::optional<signalling> shape = {};
        bool is_over = false;
    };

    shape_reader(const format2& rows, const pulse& pulse);

    //! The samples, counted from the burst's start, that the next read() takes.
    std::pair<int, int> wanted(const reading& r) const;
    //! Takes those samples, and either ends the reading or wants more.
    void read(reading& r, const antenna_samples& samples);

    //! After a reading that found a shape: whether the pilots of its last slots are in
    //! place.
    bool ends_in_place(const reading& r, const capture& burst);

private:
    static constexpr int lags = 24;

    int slots_read(const reading& r) const
    {
        return int(r.fits.size()) / pilot_sequences;
    }
    //! Of those that show a slot's pilots, from the burst's start.
    int first_sample(int slot) const;
    int next_stop(const reading& r) const;
    void fit_slot(reading& r, const antenna_samples& samples, int offset);
    void decide(reading& r) const;

    dsp::matrix_ops d_ops = dsp::matrix_ops::select();
    dsp::stream_ops d_stream_ops = dsp::stream_ops::select();
    format2 d_format;
    int d_sps;
    std::vector<sample> d_conjugated;                 //!< The alphabet
    std::vector<std::pair<signalling, int>> d_shapes; //!< Each with its first letter
    front_end d_front_end;
    std::vector<sample> d_correlations; //!< As [letter][lag]
};

} // namespace gr::oddm::radio
