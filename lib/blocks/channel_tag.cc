// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_tag.h"

#include "core/checks.h"
#include "pmt_fields.h"

#include <algorithm>

namespace gr::oddm {

void remove_tags(std::vector<tag_t>& tags, const pmt::pmt_t& key)
{
    const auto has_key = [&](const tag_t& tag) { return pmt::eq(tag.key, key); };
    tags.erase(std::remove_if(tags.begin(), tags.end(), has_key), tags.end());
}

pmt::pmt_t channel_tag::key()
{
    static const pmt::pmt_t key = pmt::intern("oddm_channel");
    return key;
}

pmt::pmt_t channel_tag::value(const pmt::pmt_t& taps, double noise_var)
{
    auto dict = pmt::make_dict();
    set_field(dict, "taps", taps);
    set_field(dict, "noise_var", pmt::from_double(noise_var));
    return dict;
}

void channel_tag::check_place(const tag_t& tag)
{
    if (tag.offset != 0 && pmt::eq(tag.key, key()))
        dsp::refuse("an oddm_channel tag lies ",
                    tag.offset,
                    " items into the frame; give every block the same Frame and Pulse");
}

channel_tag channel_tag::take(std::vector<tag_t>& tags, int frame_size)
{
    pmt::pmt_t value;
    for (const auto& tag : tags) {
        if (!pmt::eq(tag.key, key()))
            continue;
        check_place(tag);
        if (value)
            dsp::refuse("the frame has two oddm_channel tags; set tag_channel=False on "
                        "all channels but one");
        value = tag.value;
    }
    if (!value)
        dsp::refuse("the frame has no oddm_channel tag; put an estimator or a dd_channel "
                    "upstream "
                    "(profile=\"awgn\" for none), or attach the tag yourself");
    remove_tags(tags, key());

    const auto taps = field(value, "taps"), noise_var = field(value, "noise_var");
    if (!pmt::is_c32vector(taps) || !is_real_number(noise_var))
        dsp::refuse("the oddm_channel tag must be a dict of taps (a c32vector) and "
                    "noise_var (a number)");
    std::size_t count = 0;
    const sample* values = pmt::c32vector_elements(taps, count);
    if (count == 0 || count % frame_size != 0)
        dsp::refuse("the oddm_channel tag has ",
                    count,
                    " taps values, which is not a multiple of the frame's ",
                    frame_size,
                    " symbols");
    return { taps, values, int(count / frame_size), pmt::to_double(noise_var) };
}

pmt::pmt_t prefix_tag::key()
{
    static const pmt::pmt_t key = pmt::intern("oddm_prefix");
    return key;
}

const sample* prefix_tag::find(const std::vector<tag_t>& tags, int cp_len)
{
    for (const auto& tag : tags) {
        if (!pmt::eq(tag.key, key()))
            continue;
        if (tag.offset != 0 || !pmt::is_c32vector(tag.value) ||
            int(pmt::length(tag.value)) != cp_len)
            dsp::refuse(
                "the oddm_prefix tag must be a c32vector of cp_len=",
                cp_len,
                " values on the frame's first item; give every block the same Frame");
        std::size_t count = 0;
        return pmt::c32vector_elements(tag.value, count);
    }
    return nullptr;
}

} // namespace gr::oddm
