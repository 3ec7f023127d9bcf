// SPDX-License-Identifier: GPL-3.0-or-later
#include "test_label.h"

#include "core/checks.h"
#include "fec/scrambler.h"

namespace gr::oddm::radio {

namespace {

constexpr int crc_bytes = 4;

//! Its own inverse.
void whiten(bytes& word)
{
    const int count = test_label::bits - 8 * crc_bytes;
    const bytes noise =
        pack(fec::scrambling_sequence(count, get(word.data(), crc_bytes) | 1));
    for (std::size_t i = 0; i < noise.size(); i++)
        word[crc_bytes + i] ^= noise[i];
}

} // namespace

bytes test_label::write(uint32_t scheme_id) const
{
    bytes fields, word;
    put(fields, version, 1);
    for (const uint32_t value : { seed, number, count, period })
        put(fields, value, 4);
    put(fields, steps, 1);
    put(fields, step_centi_db, 2);
    put(word, crc32(fields.data(), fields.size()) ^ scheme_id, crc_bytes);
    for (const uint8_t byte : fields)
        word.push_back(byte);
    whiten(word);
    return unpack(word);
}

std::optional<test_label> test_label::read(const bytes& bits, uint32_t scheme_id)
{
    bytes word = pack(bits);
    whiten(word);
    const uint8_t* fields = &word[crc_bytes];
    if ((crc32(fields, word.size() - crc_bytes) ^ scheme_id) !=
        get(word.data(), crc_bytes))
        return {};
    if (fields[0] != version)
        dsp::refuse("it is a test frame of version ",
                    int(fields[0]),
                    ", and this gr-oddm reads version ",
                    version);
    const test_label label{ get(fields + 1, 4), get(fields + 5, 4),
                            get(fields + 9, 4), get(fields + 13, 4),
                            fields[17],         int(get(fields + 18, 2)) };
    if (label.steps < 1 || label.period < 1 ||
        (label.count && label.number >= label.count))
        dsp::refuse("it is a test frame whose label contradicts itself");
    return label;
}

} // namespace gr::oddm::radio
