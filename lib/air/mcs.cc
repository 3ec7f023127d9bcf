// SPDX-License-Identifier: GPL-3.0-or-later
#include "mcs.h"

#include "core/checks.h"

#include <array>

namespace gr::oddm::radio {

namespace {

struct entry {
    int order; //!< Of QAM
    int rate;  //!< Of the LDPC code, in thousandths
};

// Both tables are part of the air format. New lines may only be added at their ends.
constexpr std::array mcs_table{
    entry{ 4, 145 },  entry{ 4, 260 },  entry{ 4, 390 },   entry{ 4, 535 },
    entry{ 4, 740 },  entry{ 16, 500 }, entry{ 16, 650 },  entry{ 16, 820 },
    entry{ 64, 660 }, entry{ 64, 800 }, entry{ 256, 710 },
};

struct extension {
    double least_efficiency; //!< In message bits a symbol of the payload
    int header_symbols;
};

constexpr std::array extensions{
    extension{ 1.4, 256 },
    extension{ 0.8, 512 },
    extension{ 0.4, 1024 },
    extension{ 0, 2048 },
};

} // namespace

int burst_mode::mcs_count() { return int(mcs_table.size()); }

burst_mode burst_mode::of_mcs(int mcs)
{
    const entry s = mcs_table[dsp::in_range("mcs", mcs, 0, mcs_count() - 1)];
    return { mcs,
             { false, s.order, 1, 1, 1 },
             fec::code::named("ldpc-0." + std::to_string(s.rate)) };
}

burst_mode burst_mode::extended(const oddm::scheme& rows, const fec::code& code)
{
    const double efficiency = efficiency_of(rows, code);
    int index = 0;
    while (efficiency < extensions[index].least_efficiency)
        index++;
    return { first_extended + index, rows.made_from(), code };
}

bool burst_mode::is_known(int kind)
{
    return kind >= 0 &&
           (kind < mcs_count() ||
            (kind >= first_extended && kind - first_extended < int(extensions.size())));
}

bool burst_mode::is_dense(int kind)
{
    return kind < mcs_count() ? mcs_table[kind].order > 4 : kind == first_extended;
}

int burst_mode::header_symbols(int kind)
{
    return kind < first_extended ? 0 : extensions[kind - first_extended].header_symbols;
}

} // namespace gr::oddm::radio
