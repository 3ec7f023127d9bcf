// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_meter.h"

#include <cmath>

namespace gr::oddm::radio {

namespace {

constexpr std::size_t most_meters = 4;
constexpr std::size_t most_waiting = 64;

bool is_same(const test_mode& a, const test_mode& b)
{
    return a.air_format == b.air_format && a.mcs == b.mcs && a.code == b.code &&
           same_scheme(a.scheme->made_from(), b.scheme->made_from());
}

bool fits(const decoded_burst& burst, const test_frames& frames)
{
    const int format = burst.report.air_format;
    return format == frames.mode().air_format &&
           (format == 1 || burst.read_as->field == frames.field());
}

//! Far more errors than the SNR explains: the receiver's other Doppler bands may do
//! better.
bool seems_astray(const measurement& found)
{
    const sounding& first = found.antennas[0];
    return found.bit_errors > found.bits / 10 &&
           first.signal_power > 10 * first.noise_var;
}

} // namespace

burst_meter::burst_meter(const format1& rows,
                         const pulse& pulse,
                         const meter_options& options,
                         scheme::sptr table)
    : d_format(rows), d_pulse(pulse), d_options(options), d_table(std::move(table))
{
    if (d_table)
        d_table->bits_per_row(rows.frame.n());
}

frame_meter& burst_meter::meter_for(const test_mode& mode)
{
    const auto found =
        std::find_if(d_meters.begin(), d_meters.end(), [&](const frame_meter& meter) {
            return is_same(meter.frames().mode(), mode);
        });
    if (found != d_meters.end())
        d_meters.splice(d_meters.begin(), d_meters, found);
    else
        d_meters.emplace_front(d_format, d_pulse, mode, d_options);
    if (d_meters.size() > most_meters)
        d_meters.pop_back();
    return d_meters.front();
}

frame_meter* burst_meter::announced_meter(const decoded_burst& burst)
{
    const frame_report& report = burst.report;
    if (!report.header ||
        (report.air_format == 2 && burst.read_as->field.slots != d_format.frame.n()))
        return nullptr;
    const header& fields = *report.header;
    const bool is_table =
        d_table && !report.mcs && same_scheme(fields.scheme, test_mode::stand_in());
    try {
        frame_meter& meter = meter_for({ report.air_format,
                                         report.mcs,
                                         is_table ? d_table : make_scheme(fields.scheme),
                                         fields.code });
        return fits(burst, meter.frames()) ? &meter : nullptr;
    } catch (const std::invalid_argument&) { // no test frame has such a mode
        return nullptr;
    }
}

measured_burst burst_meter::measure(const capture& burst,
                                    burst_receiver& decoder,
                                    bool with_arrays,
                                    decoded_burst& decoded)
{
    measured_burst result;
    try {
        // All effort is wasted on an uncoded test frame, or on one with a table, since
        // the meter detects those itself.
        decoded = decoder.receive(burst, true, with_arrays);
        const auto& header = decoded.report.header;
        const bool is_futile =
            header && (d_table || header->code.number == fec::code::none);
        const auto try_meter = [&] {
            if (frame_meter* meter = announced_meter(decoded))
                result.found = meter->measure(burst, decoded);
        };
        if (is_futile)
            try_meter();
        const bool is_astray = result.found && !d_table && seems_astray(*result.found);
        if ((!result.found || is_astray) && !decoded.payload.intact)
            decoded = decoder.receive(burst, false, with_arrays);
        if (!is_futile || (is_astray && decoded.payload.intact))
            try_meter();
    } catch (const std::invalid_argument& error) {
        decoded.problem = error.what();
    } catch (...) {
        result.error = std::current_exception();
    }
    decoded.hurried = false;
    result.report = decoded.report;
    result.delivered = decoded.payload.intact;
    if (!result.found && !result.delivered && decoded.read_as)
        result.unread =
            std::make_shared<std::pair<capture, decoded_burst>>(burst, decoded);
    return result;
}

void burst_meter::measure_again(measured_burst& burst, const measurement& neighbour)
{
    const auto unread = std::move(burst.unread);
    if (!unread)
        return;
    const auto& [samples, decoded] = *unread;
    const test_label& known = neighbour.label;
    const int64_t apart =
        std::llround(double(decoded.read_as->start - neighbour.tap_sample) /
                     d_pulse.sps() / known.period);
    std::vector<test_label> expected;
    for (const int64_t number :
         { known.number + apart, known.number + int64_t(apart < 0 ? -1 : 1) })
        if (number >= 0 && (number < known.count || !known.count))
            expected.emplace_back(known).number = uint32_t(number);
    try {
        frame_meter& meter = meter_for(neighbour.mode);
        if (fits(decoded, meter.frames()))
            burst.found = meter.measure(samples, decoded, expected);
    } catch (const std::invalid_argument&) { // it stays unread
    } catch (...) {
        burst.error = std::current_exception();
    }
}

std::vector<measured_burst> second_reader::take(measured_burst burst)
{
    if (burst.found)
        d_last = burst.found;
    d_waiting.push_back(std::move(burst));
    std::vector<measured_burst> done;
    while (!d_waiting.empty() &&
           (d_last || !d_waiting.front().unread || d_waiting.size() > most_waiting)) {
        if (d_last)
            d_meter.measure_again(d_waiting.front(), *d_last);
        done.push_back(std::move(d_waiting.front()));
        d_waiting.pop_front();
    }
    return done;
}

std::vector<measured_burst> second_reader::finish()
{
    std::vector<measured_burst> done(d_waiting.begin(), d_waiting.end());
    d_waiting.clear();
    d_last.reset();
    return done;
}

} // namespace gr::oddm::radio
