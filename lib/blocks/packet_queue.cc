// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_queue.h"

#include "air/segments.h"
#include "core/checks.h"
#include "time_tags.h"

namespace gr::oddm {

namespace {

// What a packet costs in memory beside its bytes, so that tiny ones are bounded too.
constexpr std::size_t packet_overhead = 128;

std::optional<int> mcs_in(const pmt::pmt_t& metadata)
{
    const auto value = field(metadata, "mcs");
    if (pmt::is_null(value))
        return {};
    if (!pmt::is_integer(value) && !pmt::is_uint64(value))
        dsp::refuse("its mcs is not a whole number");
    return pmt::is_integer(value)
               ? int(std::clamp(pmt::to_long(value), -1L, 1L << 30))
               : int(std::min<uint64_t>(pmt::to_uint64(value), 1 << 30));
}

} // namespace

void packet_queue::offer(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
        return refuse("a message is not sent, because it is not a PDU of bytes");
    const std::size_t size = pmt::length(pmt::cdr(message));
    if (size < 1 || size > radio::max_packet)
        return refuse(fmt::format("a packet of {:d} bytes is not sent; use 1 to {:d}",
                                  size,
                                  radio::max_packet));
    if (!empty() && bytes() + size + (d_packets.size() + 1) * packet_overhead > d_bound)
        return drop();
    push(pmt::u8vector_elements(pmt::cdr(message)), pmt::car(message));
}

void packet_queue::push(radio::bytes data, const pmt::pmt_t& metadata)
{
    const auto given = field(metadata, "tx_time");
    const auto time = device_time::from(given);
    if (!time && !pmt::is_null(given))
        return refuse(
            fmt::format("a packet with tx_time={:.60s} is not sent; use a tuple or "
                        "a pair of whole seconds and a fraction, such as (7, 0.25)",
                        pmt::write_string(given)));
    std::optional<int> mcs;
    try {
        if (d_check && (mcs = mcs_in(metadata)))
            d_check(*mcs);
    } catch (const std::invalid_argument& error) {
        return refuse(fmt::format("a packet is not sent: {:s}", error.what()));
    }
    d_packets.push(std::move(data), { mcs, time ? time->tuple() : pmt::PMT_NIL });
}

void packet_queue::refuse(const std::string& cause)
{
    d_logger.error("{:s}", cause);
    const std::lock_guard lock(d_mutex);
    d_counts.refused++;
}

void packet_queue::drop()
{
    const std::lock_guard lock(d_mutex);
    // At 1, 10, 100 and so on: a source that runs free drops thousands a second.
    uint64_t leading = ++d_counts.dropped;
    while (leading % 10 == 0)
        leading /= 10;
    if (leading == 1)
        d_logger.warn("the queue of queue_bytes={:d} is full, and packets are dropped "
                      "({:d} so far); slow their source, raise queue_bytes, or feed the "
                      "byte input, which holds its source back",
                      d_bound.load(),
                      d_counts.dropped);
}

radio::bytes
packet_queue::take_frame(int room,
                         const std::function<bool(const queued_packet&)>& may_join)
{
    const std::size_t before = d_packets.size();
    radio::bytes payload = d_packets.take(room, [&](const queued_packet& packet) {
        return pmt::is_null(packet.time) && (!may_join || may_join(packet));
    });
    const std::lock_guard lock(d_mutex);
    d_counts.packets += before - d_packets.size();
    d_counts.frames++;
    return payload;
}

transmit_counts packet_queue::counts() const
{
    const std::lock_guard lock(d_mutex);
    return d_counts;
}

void packet_queue::set_bound(uint64_t bytes)
{
    d_bound = dsp::in_range<uint64_t>("queue_bytes", bytes, 1, UINT64_MAX);
}

} // namespace gr::oddm
