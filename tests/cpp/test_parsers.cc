// SPDX-License-Identifier: GPL-3.0-or-later
// Seeded fuzzing of what air format 2 parses, for more cases than bursts could carry.
#include "air/header.h"
#include "air/reassembler.h"
#include "check.h"

#include <algorithm>
#include <random>
#include <stdexcept>

namespace {

using namespace gr::oddm::radio;

struct fuzzer {
    int below(std::size_t limit) { return int(engine() % limit); }

    //! Often one at which a field is at an edge.
    uint8_t byte()
    {
        constexpr uint8_t edges[] = { 0, 0, 1, 4, 8, 16, 17, 0x24, 0x80, 0xff };
        return below(3) ? edges[below(std::size(edges))] : uint8_t(engine());
    }

    bytes data(int size)
    {
        bytes result(size);
        std::generate(result.begin(), result.end(), [this] { return byte(); });
        return result;
    }

    std::mt19937 engine{ 2501 };
};

} // namespace

TEST(a_damaged_message_gives_only_segments_that_were_sent_and_is_not_intact)
{
    fuzzer random;
    int damaged = 0, rescued = 0;
    for (int trial = 0; trial < 20000; trial++) {
        const int size = 17 + random.below(80);
        std::vector<bytes> packets;
        bytes payload;
        for (int i = 0; i < 3; i++) {
            packets.push_back(random.data(1 + random.below(size)));
            append_segment(payload, size - sequence_bytes, packets.back(), 0);
        }
        const bytes sent = padded_message(payload, random.below(1 << 16), size);
        bytes message = sent;
        for (int changes = random.below(4); changes > 0; changes--)
            message[random.below(size)] = random.byte();
        const bool is_changed = message != sent;
        if (is_changed && random.below(4) == 0)
            message = bytes(message.begin(), message.begin() + random.below(size));

        const parsed_payload parsed = parse_message(message);
        if (int(message.size()) == size)
            CHECK(parsed.intact == !is_changed);
        for (const segment& s : parsed.segments)
            CHECK(std::any_of(packets.begin(), packets.end(), [&](const bytes& packet) {
                return int(packet.size()) == s.total && s.data.size() <= packet.size() &&
                       std::equal(s.data.begin(), s.data.end(), packet.begin());
            }));
        damaged += is_changed;
        rescued += is_changed && !parsed.segments.empty();
    }
    CHECK(damaged > 10000 && rescued > 1000);
}

TEST(random_bytes_are_no_message)
{
    fuzzer random;
    for (int trial = 0; trial < 20000; trial++) {
        const parsed_payload parsed = parse_message(random.data(random.below(60)));
        CHECK(!parsed.intact && parsed.segments.empty());
    }
}

TEST(an_extended_header_whose_crc_holds_is_read_within_range_or_refused)
{
    fuzzer random;
    int read = 0, refused = 0;
    for (int trial = 0; trial < 5000; trial++) {
        bytes fields = random.data(header::size(2) - 4);
        fields[0] = random.below(8) ? 0x20 | random.below(6) : fields[0];
        put(fields, crc32(fields.data(), fields.size()), 4);
        try {
            const header found = header::read(fields.data(), 2).value();
            CHECK(found.scheme.q1 >= 1 && found.scheme.q1 <= 1 << 16);
            CHECK(found.scheme.q2 >= 1 && found.scheme.q2 <= 1 << 16);
            CHECK(found.code.rate() > 0.049 && found.code.rate() <= 1);
            CHECK(found.sequence == (fields[10] << 8 | fields[11]));
            read++;
        } catch (const std::invalid_argument&) {
            refused++;
        }
        fields[random.below(fields.size())] ^= 1 << random.below(8);
        CHECK(!header::read(fields.data(), 2));
    }
    CHECK(read > 500 && refused > 500);
}

TEST(fragments_in_any_order_give_only_whole_packets)
{
    fuzzer random;
    std::vector<bytes> packets;
    for (std::size_t i = 0; i < 2 * reassembler::most_open; i++)
        packets.push_back(random.data(30));
    reassembler joiner;
    int delivered = 0;
    for (int trial = 0; trial < 50000; trial++) {
        const bytes& packet =
            packets[random.below(trial % 5000 < 4000 ? 3 : packets.size())];
        const int offset = 10 * random.below(3);
        segment next{ 30,
                      offset,
                      crc32(packet.data(), packet.size()),
                      bytes(packet.begin() + offset, packet.begin() + offset + 10) };
        if (random.below(10) == 0)
            next.offset = random.byte() << 8 * random.below(2);
        if (random.below(10) == 0)
            next.data = random.data(1 + random.below(29));
        if (const auto joined = joiner.take(next)) {
            CHECK(*joined == packet);
            delivered++;
        }
    }
    CHECK(delivered > 500 && joiner.given_up() > 500);
}
