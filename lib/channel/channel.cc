// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/channel.h>

#include "core/checks.h"
#include "core/random.h"
#include "core/stream_ops.h"
#include "jakes.h"

namespace gr::oddm {

namespace {

// Taps kept before the first path and after the last when delays are fractional.
constexpr int least_lead = 3;
constexpr int least_trail = 2;
constexpr int most_lead = 8;
// The same for paths whose delays are not known in advance.
constexpr int source_lead = 5;
constexpr int source_trail = 4;

// Where TR 38.901 puts the line-of-sight peak, as a share of the largest Doppler shift.
constexpr double line_of_sight_shift = 0.7;

bool is_whole(double x) { return x == std::round(x); }

void check_delay(double delay)
{
    if (!(delay >= 0 && delay < dsp::max_taps))
        dsp::refuse("a path has delay ", delay, " symbols; use 0 to ", dsp::max_taps - 1);
}

void check_paths(const std::vector<path>& paths, int most = dsp::max_paths)
{
    dsp::in_range("the number of paths", int(paths.size()), 1, most);
    for (const auto& p : paths) {
        check_delay(p.delay);
        if (!(std::abs(p.gain) < 1e15) || !(std::abs(p.doppler) < 1e9))
            dsp::refuse("a path has gain ",
                        p.gain,
                        " and doppler ",
                        p.doppler,
                        "; both must be finite, below 1e15 and 1e9");
    }
}

} // namespace

channel::channel(const oddm::frame& frame,
                 const oddm::pulse& pulse,
                 std::vector<profile_tap> profile,
                 double max_doppler,
                 bool on_grid)
    : d_frame(frame), d_pulse(pulse), d_on_grid(on_grid), d_profile(std::move(profile))
{
    dsp::in_range("the number of paths", int(d_profile.size()), 1, dsp::max_paths);
    set_max_doppler(max_doppler);
    double power = 0;
    std::vector<double> delays;
    for (auto& tap : d_profile) {

        if (!(tap.power > 0) || std::isinf(tap.power))
            dsp::refuse(
                "a path has power ", tap.power, "; it must be finite and above 0");
        check_paths({ { 1, tap.delay, tap.doppler.value_or(0) } });
        if (on_grid)
            tap.delay = std::round(tap.delay);
        power += tap.power;
        delays.push_back(tap.delay);
    }
    for (auto& tap : d_profile)
        tap.power /= power;
    lay_out(delays);
}

channel::channel(const oddm::frame& frame,
                 const oddm::pulse& pulse,
                 std::vector<path> paths,
                 bool on_grid)
    : d_frame(frame), d_pulse(pulse), d_on_grid(on_grid), d_fixed(std::move(paths))
{
    check_paths(d_fixed);
    std::vector<double> delays;
    for (const auto& p : d_fixed) {
        if (on_grid && !(is_whole(p.delay) && is_whole(p.doppler)))
            dsp::refuse("the path with delay ",
                        p.delay,
                        " and doppler ",
                        p.doppler,
                        " is not on the grid; use whole numbers, or on_grid=False");
        delays.push_back(p.delay);
    }
    lay_out(delays);
}

channel::channel(const oddm::frame& frame,
                 const oddm::pulse& pulse,
                 path_source source,
                 bool on_grid)
    : d_frame(frame), d_pulse(pulse), d_on_grid(on_grid), d_source(std::move(source))
{
    const int margin = source_margin(pulse, on_grid);
    lay_out({ double(margin) });
    d_lead = margin ? source_lead : 0;
    d_num_taps = frame.pilot_taps() ? std::min(frame.cp_len() + 1, frame.pilot_taps())
                                    : frame.cp_len() + 1;
    dsp::check_num_taps(d_num_taps, frame.m(), frame.n());
}

channel channel::measured(const oddm::frame& frame,
                          const oddm::pulse& pulse,
                          path_source source,
                          int num_taps)
{
    channel result(frame, pulse, std::move(source), true);
    result.d_on_grid = false;
    result.d_measured = true;
    result.lay_out({ num_taps - 1.0 });
    return result;
}

int channel::source_margin(const oddm::pulse& pulse, bool on_grid)
{
    return on_grid || pulse.half_span() == 0 ? 0 : source_lead + source_trail;
}

std::vector<path> channel::from_source(uint64_t seed, uint64_t index) const
{
    std::vector<path> paths = d_source(seed, index);
    check_paths(paths, dsp::max_paths * (d_measured ? dsp::max_sinusoids : 1));
    const int margin = source_margin(d_pulse, d_on_grid || d_measured);
    for (path& p : paths) {
        if (d_on_grid)
            p = { p.gain, std::round(p.delay), std::round(p.doppler) };
        least_prefix(d_pulse, { p.delay }, d_on_grid); // refuses what the pulse cannot do
        if (const int last = int(std::ceil(p.delay)) + margin; last >= d_num_taps)
            dsp::refuse("frame ",
                        index,
                        " has a path at delay ",
                        p.delay,
                        ", which the frame does not cover; use cp_len=",
                        last,
                        d_frame.pilot_taps() ? " or more, and pilot_taps above that"
                                             : " or more");
    }
    return paths;
}

int channel::least_prefix(const oddm::pulse& pulse,
                          const std::vector<double>& delays,
                          bool on_grid)
{
    double last = 0;
    for (double delay : delays) {
        check_delay(delay);
        last = std::max(last, on_grid ? std::round(delay) : std::ceil(delay));
    }
    if (on_grid || std::all_of(delays.begin(), delays.end(), is_whole))
        return int(last);
    if (pulse.sps() == 1)
        dsp::refuse("true delays fall between samples and need an oversampled waveform; "
                    "give a pulse, or use on_grid=True");
    return int(last) + (pulse.half_span() > 0 ? least_lead + least_trail : 0);
}

void channel::lay_out(const std::vector<double>& delays)
{
    const int last = int(std::ceil(*std::max_element(delays.begin(), delays.end())));
    const int needed = least_prefix(d_pulse, delays, d_on_grid);
    if (d_frame.cp_len() < needed)
        dsp::refuse("the cyclic prefix is shorter than the channel: cp_len=",
                    d_frame.cp_len(),
                    ", but the last tap is at delay ",
                    needed,
                    "; use cp_len=",
                    needed,
                    " or more");
    const int pilot_taps = d_frame.pilot_taps();
    if (pilot_taps && pilot_taps <= needed)
        dsp::refuse("the pilots are shorter than the channel: pilot_taps=",
                    pilot_taps,
                    ", but the last tap is at delay ",
                    needed,
                    "; use pilot_taps=",
                    needed + 1,
                    " or more");
    const int room =
        pilot_taps ? std::min(d_frame.cp_len(), pilot_taps - 1) : d_frame.cp_len();
    const int spare = needed > last ? std::min(room - last, 2 * most_lead - 1) : 0;
    d_lead = (spare + 1) / 2;
    d_num_taps = last + spare + 1;
    dsp::check_num_taps(d_num_taps, d_frame.m(), d_frame.n());
}

void channel::set_max_doppler(double bins)
{
    if (!(bins >= 0 && bins <= d_frame.size() / 2.0))
        dsp::refuse("the largest Doppler shift, ",
                    bins,
                    " bins, must be from 0 to half the symbol rate, ",
                    d_frame.size() / 2.0,
                    " bins; check the speed, the carrier and the spacing");
    d_max_doppler = bins;
}

void channel::set_max_cfo(double bins, uint64_t seed)
{
    d_max_cfo =
        dsp::in_range("the largest CFO, in bins", bins, 0.0, d_frame.size() / 2.0);
    d_cfo_seed = seed;
}

std::vector<path> channel::draw(uint64_t seed, uint64_t index) const
{
    dsp::random_stream random(seed, index, dsp::purpose::paths);
    std::vector<path> paths = d_source ? from_source(seed, index) : d_fixed;
    for (const auto& tap : d_profile) {
        if (d_jakes && d_max_doppler > 0 && !tap.line_of_sight && !tap.doppler) {
            dsp::add_jakes(tap, d_max_doppler, d_on_grid, random, paths);
            continue;
        }
        const double fade = tap.line_of_sight ? 1 : -std::log(random.uniform());
        const auto gain = std::sqrt(tap.power * fade) * random.phase();
        const double cosine =
            tap.line_of_sight ? line_of_sight_shift : random.phase().real();
        const double doppler = tap.doppler.value_or(d_max_doppler * cosine);
        paths.push_back({ gain, tap.delay, d_on_grid ? std::round(doppler) : doppler });
    }
    dsp::random_stream carrier(~d_cfo_seed, index, dsp::purpose::paths);
    const double cfo = d_max_cfo * (2 * carrier.uniform() - 1);
    for (auto& p : paths) {
        p.delay += d_lead;
        p.doppler += cfo;
        // The offset turns with the time of arrival, and a path with that of sending.
        if (cfo != 0)
            p.gain *= std::polar(1.0, 2 * dsp::pi * cfo * p.delay / d_frame.size());
    }
    return paths;
}

double channel::taps(const std::vector<path>& paths, sample* taps) const
{
    check_paths(paths, dsp::max_paths * (d_jakes || d_measured ? dsp::max_sinusoids : 1));
    const auto ops = dsp::stream_ops::select();
    const std::size_t size = d_frame.size();
    std::fill_n(taps, d_num_taps * size, sample());
    std::vector<sample> tone(size);
    double leaked = 0;
    for (const auto& p : paths) {
        if (p.delay > d_num_taps - 1)
            dsp::refuse("a path has delay ",
                        p.delay,
                        ", beyond this channel's last tap, ",
                        d_num_taps - 1);
        const double cycles = p.doppler / size;
        ops.tone(tone.data(), size, cycles, p.gain);
        const int nearest = int(std::round(p.delay));
        const int reach = is_whole(p.delay) ? 0 : 4 * most_lead;
        for (int l = nearest - reach; l <= nearest + reach; l++) {
            const double weight = d_pulse.response(l - p.delay);
            // The pulse and its matched filter overlap midway between l and the delay.
            const auto phasor = std::polar(1.0, -dsp::pi * cycles * (l + p.delay));
            if (l >= 0 && l < d_num_taps)
                ops.add_scaled(
                    taps + l * size, tone.data(), size, sample(weight * phasor));
            else
                leaked += std::norm(p.gain * weight);
        }
    }
    return leaked;
}

void channel::apply(const sample* taps, const sample* sent, sample* received) const
{
    const auto ops = dsp::stream_ops::select();
    const std::size_t size = d_frame.size();
    std::fill_n(received, size, sample());
    for (int l = 0; l < d_num_taps; l++, taps += size) {
        ops.add_products(received, taps, sent + size - l, l, 1);
        ops.add_products(received + l, taps + l, sent, size - l, 1);
    }
}

} // namespace gr::oddm
