// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_report.h"

#include <deque>

namespace gr::oddm::radio {

/*!
 * Antennas whose streams are too far out of step to be aligned give each burst twice. A
 * sender may repeat a burst too, but then the same antennas have it again.
 */
class duplicate_filter
{
public:
    //! `near` samples apart, two bursts are one.
    explicit duplicate_filter(int near) : d_near(near) {}

    //! Takes bursts in their order. Those that follow a duplicate get the antennas'
    //! offsets.
    bool is_duplicate(decoded_burst& burst)
    {
        frame_report& report = burst.report;
        if (!report.channel || report.channel->snrs.size() < 2)
            return false;
        const std::vector<double>& snrs = report.channel->snrs;
        record own{ uint32_t(report.header ? report.header->sequence : 0),
                    0,
                    *report.sample };
        for (const segment& s : burst.payload.segments)
            own.key = own.key * 31 + crc32(s.data.data(), s.data.size());
        // The estimator finds -15 to -5 dB on an antenna that has something else.
        for (std::size_t a = 0; a < snrs.size(); a++)
            own.antennas |= (snrs[a] > std::min(0.5, report.channel->best_snr() / 8))
                            << a;
        if (own.antennas + 1 == 1u << snrs.size())
            d_offsets.clear();
        else if (report.signal->antenna_offsets.empty())
            report.signal->antenna_offsets = d_offsets;
        if (burst.payload.segments.empty())
            return false;

        for (record& other : d_records)
            if (other.key == own.key && (!(other.antennas & own.antennas) ||
                                         own.sample - other.sample < d_near)) {
                d_offsets.resize(snrs.size());
                for (std::size_t a = 0; a < snrs.size(); a++)
                    if ((own.antennas & ~other.antennas) >> a & 1)
                        d_offsets[a] =
                            int(std::min<int64_t>(own.sample - other.sample, INT32_MAX));
                other.antennas |= own.antennas;
                return true;
            }
        d_records.push_front(own);
        d_records.resize(std::min(d_records.size(), most_records));
        return false;
    }

    void clear() { *this = duplicate_filter(d_near); }

private:
    static constexpr std::size_t most_records = 4096;

    struct record {
        uint64_t key;
        unsigned antennas; //!< A bit for each that had it
        int64_t sample;
    };

    int d_near;
    std::deque<record> d_records; //!< The newest first
    std::vector<int> d_offsets;
};

} // namespace gr::oddm::radio
