// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/bytes.h"

#include <optional>

namespace gr::oddm::radio {

//! What a test frame says of itself and its run. docs/air-format.md is the specification.
struct test_label {
    static constexpr int version = 1;
    static constexpr int bits = 192;

    uint32_t seed = 0;
    uint32_t number = 0;
    uint32_t count = 0;  //!< Of the run's frames. 0 stands for a run without end.
    uint32_t period = 0; //!< In symbols, from the start of one burst to that of the next
    int steps = 1;       //!< Of power, which the frames go through in turn
    int step_centi_db = 0;

    //! Of this frame, against the first step.
    double power_db() const { return -0.01 * step_centi_db * (number % steps); }

    //! One bit a byte. They look random, and differ from frame to frame. The CRC also
    //! covers `scheme_id`, so that a frame is never measured against other symbols.
    bytes write(uint32_t scheme_id) const;
    //! Returns nothing if the CRC fails. Throws on another version.
    static std::optional<test_label> read(const bytes& word, uint32_t scheme_id);
};

} // namespace gr::oddm::radio
