// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_shaper.h"
#include "core/checks.h"
#include "format1.h"
#include "mcs.h"

#include <gnuradio/oddm/radio_options.h>

#include <cmath>

namespace gr::oddm::radio {

namespace {

// From here on a sample in a million or so is over full scale, and clipping it is
// harmless.
constexpr double clean_backoff_db = 12;

} // namespace

double best_backoff_db(const scheme& rows, const fec::code& code)
{
    // Less back-off gives power, and distortion that takes from the SNR that the mode
    // needs. That SNR goes with its bits a symbol, and a weaker code needs that of more.
    // `tests/benchmark crest --sweep` shows the flat optimum that this line follows.
    const double bits =
        efficiency_of(rows, code) + (code.is_ldpc()                   ? 0
                                     : code.number == fec::code::none ? 4
                                                                      : 1.5);
    return std::min(3.2 + 0.95 * bits, safe_backoff_db);
}

burst_shaper::burst_shaper(const pulse& pulse, double backoff_db)
    : d_pulse(air_pulse(pulse)), d_filter(pulse)
{
    set_backoff_db(backoff_db);
}

void burst_shaper::set_backoff_db(double backoff_db)
{
    d_backoff_db = backoff_db == auto_backoff
                       ? backoff_db
                       : dsp::in_range("backoff_db", backoff_db, 0.0, 100.0);
}

void burst_shaper::shape(const std::vector<sample>& symbols,
                         sample* burst,
                         double best_db)
{
    const double set_db = d_backoff_db,
                 backoff_db = set_db == auto_backoff ? best_db : set_db;
    if (backoff_db < clean_backoff_db) {
        if (!d_canceller)
            d_canceller.emplace(d_pulse);
        return d_canceller->shape(symbols, float(std::pow(10, -backoff_db / 20)), burst);
    }

    constexpr float full_scale = 0.999999f; // rounding must not carry a sample over 1
    d_filter.shape(symbols.data(), int(symbols.size()), burst);
    constexpr int stretch = 64; // few hold a peak, and looking for one vectorises
    const auto is_over = [](sample x) { return std::norm(x) > full_scale * full_scale; };
    const auto gain = float(std::sqrt(d_pulse.sps()) * std::pow(10, -backoff_db / 20));
    for (sample *first = burst,
                *end = burst + dsp::waveform_len(d_pulse, int(symbols.size()));
         first != end;) {
        sample* const last = first + std::min<std::ptrdiff_t>(stretch, end - first);
        int over = 0;
        for (sample* x = first; x != last; x++)
            over += is_over(*x *= gain);
        for (sample* x = first; over && x != last; x++)
            if (is_over(*x))
                *x *= full_scale / std::sqrt(std::norm(*x));
        first = last;
    }
}

} // namespace gr::oddm::radio
