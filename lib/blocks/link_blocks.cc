// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that pass each frame through one step of the core.
#include <gnuradio/oddm/blocks.h>

#include "channel/picture.h"
#include "channel_tag.h"
#include "core/checks.h"
#include "frame_block.h"
#include "waveform/modem.h"

namespace gr::oddm {

namespace {

int bits_per_frame(const frame& frame, const scheme::sptr& scheme)
{
    return dsp::required(scheme)->bits_per_frame(frame);
}

class mapper_impl final : public hmim_mapper, public frame_block
{
public:
    mapper_impl(const frame& frame, scheme::sptr scheme)
        : gr::block("hmim_mapper", ports<uint8_t>(), ports<sample>()),
          frame_block(bits_per_frame(frame, scheme), { frame.size() }, short_frame::pad),
          d_frame(frame),
          d_scheme(std::move(scheme))
    {
    }

private:
    void process(std::vector<tag_t>&) override
    {
        d_scheme->fill(d_frame, input<uint8_t>(), output<sample>());
    }

    frame d_frame;
    scheme::sptr d_scheme;
};

class modulator_impl final : public modulator, public frame_block
{
public:
    modulator_impl(const frame& frame, const pulse& pulse)
        : gr::block("modulator", ports<sample>(), ports<sample>()),
          frame_block(
              frame.size(), { dsp::waveform_len(pulse, frame) }, short_frame::pad),
          d_modem(frame, pulse)
    {
    }

private:
    void process(std::vector<tag_t>&) override
    {
        d_modem.modulate(input<sample>(), output<sample>());
    }

    dsp::modem d_modem;
};

class demodulator_impl final : public demodulator, public frame_block
{
public:
    demodulator_impl(const frame& frame, const pulse& pulse)
        : gr::block("demodulator", ports<sample>(), ports<sample>()),
          frame_block(
              dsp::waveform_len(pulse, frame), { frame.size() }, short_frame::drop),
          d_modem(frame, pulse),
          d_prefix_len(frame.pilot_taps() ? frame.cp_len() : 0)
    {
    }

private:
    void process(std::vector<tag_t>& tags) override
    {
        // Scaling an offset down could move a misplaced channel tag to the frame's start.
        for (const auto& tag : tags)
            channel_tag::check_place(tag);
        const sample* prefix = d_modem.demodulate(input<sample>(), output<sample>());
        if (d_prefix_len > 0)
            tags.push_back(make_tag(
                0, prefix_tag::key(), pmt::init_c32vector(d_prefix_len, prefix)));
    }

    dsp::modem d_modem;
    int d_prefix_len;
};

class estimator_impl final : public estimator, public frame_block
{
public:
    estimator_impl(const frame& frame, scheme::sptr scheme, int refinements)
        : gr::block("estimator", ports<sample>(), ports<sample>()),
          frame_block(frame.size(), { frame.size() }, short_frame::drop),
          d_estimator(frame, std::move(scheme), refinements)
    {
    }

private:
    void process(std::vector<tag_t>& tags) override
    {
        const frame& frame = d_estimator.frame();
        std::size_t count = std::size_t(frame.pilot_taps()) * frame.size();
        const auto taps = pmt::make_c32vector(count, 0);
        const double noise_var =
            d_estimator.estimate(input<sample>(),
                                 prefix_tag::find(tags, frame.cp_len()),
                                 pmt::c32vector_writable_elements(taps, count));
        remove_tags(tags, channel_tag::key());
        tags.push_back(
            make_tag(0, channel_tag::key(), channel_tag::value(taps, noise_var)));
        std::copy_n(input<sample>(), frame.size(), output<sample>());
    }

    channel_estimator d_estimator;
};

class demapper_impl final : public sic_mmse_demapper, public frame_block
{
public:
    demapper_impl(const frame& frame,
                  const scheme::sptr& scheme,
                  const detector_options& options)
        : gr::block(
              "sic_mmse_demapper", ports<sample>(), ports<uint8_t, float, sample>(1)),
          frame_block(frame.size(),
                      { bits_per_frame(frame, scheme),
                        bits_per_frame(frame, scheme),
                        frame.data_rows() * frame.n() },
                      short_frame::drop),
          d_size(frame.size()),
          d_detector(frame, scheme, options)
    {
    }

private:
    void process(std::vector<tag_t>& tags) override
    {
        const auto channel = channel_tag::take(tags, d_size);
        remove_tags(tags, prefix_tag::key());
        d_detector.detect(input<sample>(),
                          channel.taps,
                          channel.num_taps,
                          channel.noise_var,
                          { output<uint8_t>(0), output<float>(1), output<sample>(2) });
    }

    int d_size;
    detector d_detector;
};

class channel_map_impl final : public channel_map, public frame_block
{
public:
    explicit channel_map_impl(const frame& frame)
        : gr::block("channel_map", ports<sample>(), ports<>()),
          frame_block(frame.size(), {}, short_frame::drop),
          d_frame(frame),
          d_picture(dsp::picture_size(frame))
    {
        message_port_register_out(d_port);
    }

private:
    void process(std::vector<tag_t>& tags) override
    {
        const auto channel = channel_tag::take(tags, d_frame.size());
        dsp::draw_channel(d_frame, channel.taps, channel.num_taps, d_picture.data());
        // Not a stream, of which Qt's raster would mix the rows of several frames.
        message_port_pub(d_port,
                         pmt::cons(pmt::make_dict(),
                                   pmt::init_f32vector(d_picture.size(), d_picture)));
    }

    const pmt::pmt_t d_port = pmt::intern("channel");
    frame d_frame;
    std::vector<float> d_picture;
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

sic_mmse_demapper::sptr sic_mmse_demapper::make(const frame& frame,
                                                scheme::sptr scheme,
                                                const detector_options& options)
{
    return gnuradio::make_block_sptr<demapper_impl>(frame, scheme, options);
}

estimator::sptr estimator::make(const frame& frame, scheme::sptr scheme, int refinements)
{
    return gnuradio::make_block_sptr<estimator_impl>(
        frame, std::move(scheme), refinements);
}

channel_map::sptr channel_map::make(const frame& frame)
{
    return gnuradio::make_block_sptr<channel_map_impl>(frame);
}

} // namespace gr::oddm
