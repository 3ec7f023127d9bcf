// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that pass each frame through one step of the core.
#include <gnuradio/oddm/blocks.h>

#include "channel_tag.h"
#include "dsp/channel_picture.h"
#include "dsp/checks.h"
#include "dsp/modem.h"
#include "frame_block.h"

namespace gr::oddm {

namespace {

int bits_per_frame(const frame& frame, const scheme::sptr& scheme)
{
    if (!scheme)
        dsp::refuse("the block needs a scheme");
    return frame.m() * scheme->bits_per_row(frame.n());
}

class mapper_impl final : public hmim_mapper, public frame_block
{
public:
    mapper_impl(const frame& frame, scheme::sptr scheme)
        : gr::block("hmim_mapper", ports<uint8_t>(), ports<sample>()),
          frame_block(bits_per_frame(frame, scheme), { frame.size() }, short_frame::pad),
          d_blocks(frame.size() / scheme->block_len()),
          d_scheme(std::move(scheme))
    {
    }

private:
    void process(std::vector<tag_t>&) override { d_scheme->map(input<uint8_t>(), d_blocks, output<sample>()); }

    int d_blocks;
    scheme::sptr d_scheme;
};

class modulator_impl final : public modulator, public frame_block
{
public:
    modulator_impl(const frame& frame, const pulse& pulse)
        : gr::block("modulator", ports<sample>(), ports<sample>()),
          frame_block(frame.size(), { dsp::waveform_len(pulse, frame) }, short_frame::pad),
          d_modem(frame, pulse)
    {
    }

private:
    void process(std::vector<tag_t>&) override { d_modem.modulate(input<sample>(), output<sample>()); }

    dsp::modem d_modem;
};

class demodulator_impl final : public demodulator, public frame_block
{
public:
    demodulator_impl(const frame& frame, const pulse& pulse)
        : gr::block("demodulator", ports<sample>(), ports<sample>()),
          frame_block(dsp::waveform_len(pulse, frame), { frame.size() }, short_frame::drop),
          d_modem(frame, pulse)
    {
    }

private:
    void process(std::vector<tag_t>& tags) override
    {
        // Scaling an offset down could move a misplaced channel tag to the frame's start.
        for (const auto& tag : tags)
            channel_tag::check_place(tag);
        d_modem.demodulate(input<sample>(), output<sample>());
    }

    dsp::modem d_modem;
};

class demapper_impl final : public sic_mmse_demapper, public frame_block
{
public:
    demapper_impl(const frame& frame, const scheme::sptr& scheme, const detector_options& options)
        : gr::block("sic_mmse_demapper", ports<sample>(), ports<uint8_t, float, sample>(1)),
          frame_block(frame.size(),
                      { bits_per_frame(frame, scheme), bits_per_frame(frame, scheme), frame.size() },
                      short_frame::drop),
          d_size(frame.size()),
          d_detector(frame, scheme, options)
    {
    }

private:
    void process(std::vector<tag_t>& tags) override
    {
        const auto channel = channel_tag::take(tags, d_size);
        d_detector.detect(input<sample>(), channel.taps, channel.num_taps, channel.noise_var,
                          { output<uint8_t>(0), output<float>(1), output<sample>(2) });
    }

    int d_size;
    detector d_detector;
};

class channel_map_impl final : public channel_map, public frame_block
{
public:
    explicit channel_map_impl(const frame& frame)
        : gr::block("channel_map", ports<sample>(), ports<float>()),
          frame_block(frame.size(), { dsp::picture_size(frame) }, short_frame::drop),
          d_frame(frame)
    {
    }

private:
    void process(std::vector<tag_t>& tags) override
    {
        const auto channel = channel_tag::take(tags, d_frame.size());
        dsp::draw_channel(d_frame, channel.taps, channel.num_taps, output<float>());
    }

    frame d_frame;
};

} // namespace

hmim_mapper::sptr hmim_mapper::make(const frame& frame, scheme::sptr scheme)
{
    return gnuradio::make_block_sptr<mapper_impl>(frame, std::move(scheme));
}

modulator::sptr modulator::make(const frame& frame, const pulse& pulse)
{
    return gnuradio::make_block_sptr<modulator_impl>(frame, pulse);
}

demodulator::sptr demodulator::make(const frame& frame, const pulse& pulse)
{
    return gnuradio::make_block_sptr<demodulator_impl>(frame, pulse);
}

sic_mmse_demapper::sptr sic_mmse_demapper::make(const frame& frame, scheme::sptr scheme, const detector_options& options)
{
    return gnuradio::make_block_sptr<demapper_impl>(frame, scheme, options);
}

channel_map::sptr channel_map::make(const frame& frame)
{
    return gnuradio::make_block_sptr<channel_map_impl>(frame);
}

} // namespace gr::oddm
