// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/beliefs.h"
#include "mcs.h"

#include <gnuradio/oddm/pulse.h>

// Where things lie in a burst of air format 2. docs/air-format.md is the specification.
namespace gr::oddm::radio {

//! The preamble is a rising chirp of this length, and then its conjugate.
constexpr int chirp_len = 128;
std::vector<sample> chirp_preamble();

//! The pilots of each slot are one of this many sequences. It is prime, so two bursts
//! that differ in kind or length have the same sequence in at most one of any 31 slots.
constexpr int pilot_sequences = 31;

//! The signalling field, which the choice of a burst's pilot sequences carries.
struct signalling {
    int kind; //!< An MCS, or the size of a header
    int slots;

    bool operator==(const signalling& other) const
    {
        return kind == other.kind && slots == other.slots;
    }
};

struct ODDM_API format2 {
    static constexpr int least_slots = 4;

    explicit format2(const oddm::frame& any);

    //! Whether the frame has room for this format at all.
    bool is_usable() const { return m >= pilot_rows + 8; }
    //! The lengths that a burst can have, in slots, from the longest down.
    std::vector<int> lengths() const;

    //! Which of all_pilots() a slot carries.
    int sequence_at(signalling shape, int slot) const;
    //! pilot_sequences sequences of pilot_rows samples.
    std::vector<sample> all_pilots() const;

    //! As [slot][row].
    std::vector<sample> pilots(signalling shape) const;

    dsp::row_range header_rows(signalling shape) const;
    //! Its count may be zero or less.
    dsp::row_range payload_rows(signalling shape) const;
    //! The bytes that a payload holds: 0 if the scheme's blocks do not fit the slots.
    int message_bytes(signalling shape, const scheme& rows, const fec::code& code) const;

    //! The symbols before the frame: preamble and cyclic prefix.
    int lead_symbols() const { return 2 * chirp_len + pilot_rows; }
    int burst_len(int slots, const pulse& pulse) const;

    int m;
    int most_slots;
    int pilot_rows; //!< The last rows of the frame
    int num_taps;   //!< That a receiver estimates
};

} // namespace gr::oddm::radio
