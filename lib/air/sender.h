// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_shaper.h"
#include "format1_builder.h"
#include "format2_builder.h"

#include <gnuradio/oddm/radio_options.h>

#include <map>
#include <mutex>

namespace gr::oddm::radio {

/*!
 * The transmitter with no scheduler: payloads to bursts, in either air format. A mode is
 * an MCS, or `own_mode`. Other threads may call all but build().
 */
class ODDM_API sender
{
public:
    //! Stands for the scheme and the code of the options.
    static constexpr int own_mode = -1;

    sender(const format1& rows, const pulse& pulse, const transmitter_options& options);

    //! That of packets which have no MCS of their own.
    int usual_mode() const { return d_mode; }
    void set_mcs(int mcs) { d_mode = checked(mcs); }
    void set_backoff_db(double backoff_db) { d_shaper.set_backoff_db(backoff_db); }
    //! Makes an MCS ready for use, or refuses it.
    int checked(int mcs);

    //! What a full burst has: samples, bytes of segments, and bytes of one packet.
    int burst_len(int mode) const;
    int room(int mode) const;
    int packet_bytes(int mode) const;

    //! Takes 1 to room() bytes of segments. The burst lasts until the next call.
    const std::vector<sample>& build(int mode, const bytes& payload);
    //! The next burst has the sequence number 0.
    void restart() { d_sequences = {}; }

private:
    //! Null stands for air format 1.
    format2_builder* builder(int mode) const;

    format1 d_format1;
    format2 d_format2;
    pulse d_pulse;
    bool d_only_format_1;
    int d_lead_in; //!< In samples
    burst_shaper d_shaper;
    double d_own_backoff_db = safe_backoff_db;
    std::atomic<int> d_mode = own_mode;
    mutable std::mutex d_mutex;
    mutable std::map<int, format2_builder> d_builders; //!< None is ever removed
    scheme::sptr d_scheme;
    std::optional<frame_encoder> d_encoder;
    std::array<uint16_t, 2> d_sequences{}; //!< Each format counts its own bursts
    std::vector<sample> d_symbols;
    std::vector<sample> d_burst;
};

} // namespace gr::oddm::radio
