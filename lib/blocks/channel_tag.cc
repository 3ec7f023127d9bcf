// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_tag.h"

#include "dsp/checks.h"

#include <algorithm>

namespace gr::oddm {

pmt::pmt_t channel_tag::key()
{
    static const pmt::pmt_t key = pmt::intern("oddm_channel");
    return key;
}

pmt::pmt_t channel_tag::value(const pmt::pmt_t& taps, double noise_var)
{
    const auto dict = pmt::dict_add(pmt::make_dict(), pmt::intern("taps"), taps);
    return pmt::dict_add(dict, pmt::intern("noise_var"), pmt::from_double(noise_var));
}

void channel_tag::check_place(const tag_t& tag)
{
    if (tag.offset != 0 && pmt::eq(tag.key, key()))
        dsp::refuse("an oddm_channel tag lies ", tag.offset,
                    " items into the frame; give every block the same Frame and Pulse");
}

channel_tag channel_tag::take(std::vector<tag_t>& tags, int frame_size)
{
    pmt::pmt_t value;
    const auto is_channel = [](const tag_t& tag) { return pmt::eq(tag.key, key()); };
    for (const auto& tag : tags) {
        if (!is_channel(tag))
            continue;
        check_place(tag);
        if (value)
            dsp::refuse("the frame has two oddm_channel tags; set tag_channel=False on all channels but one");
        value = tag.value;
    }
    if (!value)
        dsp::refuse("the frame has no oddm_channel tag; put a dd_channel upstream "
                    "(profile=\"awgn\" for none), or attach the tag yourself");
    tags.erase(std::remove_if(tags.begin(), tags.end(), is_channel), tags.end());

    const auto entry = [&](const char* name) {
        return pmt::is_dict(value) ? pmt::dict_ref(value, pmt::intern(name), pmt::PMT_NIL) : pmt::PMT_NIL;
    };
    const auto taps = entry("taps"), noise_var = entry("noise_var");
    if (!pmt::is_c32vector(taps) || !(pmt::is_real(noise_var) || pmt::is_integer(noise_var)))
        dsp::refuse("the oddm_channel tag must be a dict of taps (a c32vector) and noise_var (a number)");
    std::size_t count = 0;
    const sample* values = pmt::c32vector_elements(taps, count);
    if (count == 0 || count % frame_size != 0)
        dsp::refuse("the oddm_channel tag has ", count, " taps values, which is not a multiple of the frame's ",
                    frame_size, " symbols");
    return { taps, values, int(count / frame_size), pmt::to_double(noise_var) };
}

} // namespace gr::oddm
