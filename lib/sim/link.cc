// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

#include "channel/emulator.h"
#include "core/checks.h"
#include "fec/codec.h"
#include "receiver/loop.h"
#include "waveform/modem.h"
#include "waveform/ofdm.h"

#include <numeric>
#include <optional>

namespace gr::oddm::sim {

class link::state
{
public:
    state(const channel& channel, scheme::sptr scheme, const link_options& options)
        : d_channel(channel),
          d_frame(channel.frame()),
          d_rows(scheme, d_frame.n()),
          d_modem(d_frame, channel.pulse()),
          d_soft(d_frame),
          d_coded(scheme->bits_per_frame(d_frame)),
          d_grid(d_frame.size())
    {
        const std::string& name = options.detector.algorithm;
        if (name == "ofdm" && d_frame.pilot_taps())
            dsp::refuse("OFDM is simulated only with a known channel and no pilots");
        if (name == "ofdm")
            d_ofdm.emplace(channel, *scheme);
        else if (options.detector.own)
            d_own = options.detector.own;
        else
            d_loop.emplace(d_frame, int(d_coded.size()), options.detector, true);
        if (options.estimate)
            d_estimator.emplace(d_frame, scheme, options.refinements);
        if (const auto code = fec::code::named(options.code);
            code.number != fec::code::none) {
            d_coder.emplace(code, int(d_coded.size()));
            d_llrs.resize(d_coded.size());
            if (d_coder->max_bits() == 0)
                dsp::refuse("a frame of ",
                            d_coded.size(),
                            " bits is too small for the code's tail");
        }
        record.bits.resize(d_coder ? d_coder->max_bits() : d_coded.size());
        record.decided.resize(record.bits.size());
        record.heard.resize(d_frame.size());
    }

    int run(uint64_t seed, uint64_t index, double snr_db)
    {
        const int count = int(record.bits.size());
        dsp::random_stream(seed, index, dsp::purpose::bits)
            .fill_bits(record.bits.data(), count);
        if (d_coder)
            d_coder->encode(record.bits.data(), count, d_coded.data());
        d_rows->fill(d_frame, (d_coder ? d_coded : record.bits).data(), d_grid.data());

        record.paths = d_channel.draw(seed, index);
        record.noise_var = dsp::noise_var_at(snr_db);
        const dsp::random_stream noise(seed, index, dsp::purpose::noise);
        if (d_ofdm)
            d_ofdm->transmit(d_grid.data(),
                             record.paths,
                             record.noise_var,
                             noise,
                             record.heard.data());
        else if (d_channel.on_grid() && !d_frame.pilot_taps())
            transmit_symbols(noise);
        else
            transmit_waveform(seed, index, snr_db);

        detect((d_coder ? d_coded : record.decided).data(),
               d_coder ? d_llrs.data() : nullptr);
        if (d_coder)
            d_coder->decode(d_llrs.data(), count, record.decided.data());
        return std::inner_product(record.bits.begin(),
                                  record.bits.end(),
                                  record.decided.begin(),
                                  0,
                                  std::plus(),
                                  std::bit_xor());
    }

    frame_record record;

private:
    sample* taps(int count)
    {
        record.taps.resize(std::size_t(count) * d_frame.size());
        return record.taps.data();
    }

    void transmit_symbols(dsp::random_stream noise)
    {
        d_sent.resize(d_frame.size());
        d_received.resize(d_sent.size());
        d_frame.modulate(d_grid.data(), d_sent.data());
        d_channel.taps(record.paths, taps(d_channel.num_taps()));
        d_channel.apply(record.taps.data(), d_sent.data(), d_received.data());
        noise.add_noise(d_received.data(), d_received.size(), record.noise_var);
        d_frame.demodulate(d_received.data(), record.heard.data());
    }

    void transmit_waveform(uint64_t seed, uint64_t index, double snr_db)
    {
        // A new emulator holds no tail of the frame that this worker ran before.
        dsp::channel_emulator emulator(d_channel, seed, true);
        emulator.set_snr_db(snr_db);
        emulator.begin_frame(index);
        d_sent.resize(emulator.remaining());
        d_received.resize(d_sent.size());
        d_modem.modulate(d_grid.data(), d_sent.data());
        emulator.process(d_sent.data(), int(d_sent.size()), d_received.data());
        const sample* prefix = d_modem.demodulate(d_received.data(), record.heard.data());
        record.noise_var = d_estimator ? d_estimator->estimate(record.heard.data(),
                                                               prefix,
                                                               taps(d_frame.pilot_taps()))
                                       : emulator.describe(taps(d_channel.num_taps()));
    }

    void detect(uint8_t* bits, float* llrs)
    {
        if (d_ofdm)
            return d_ofdm->detect(record.heard.data(), bits, llrs);
        if (d_own)
            return d_own({ 1,
                           record.heard.data(),
                           record.taps.data(),
                           int(record.taps.size() / d_frame.size()),
                           &record.noise_var },
                         { bits, llrs });
        const dsp::row_range data{ 0, d_frame.data_rows() };
        d_soft.receive(1,
                       record.heard.data(),
                       record.taps.data(),
                       int(record.taps.size() / d_frame.size()),
                       &record.noise_var);
        d_soft.expect(data, d_rows);
        if (d_loop->detector().has(dsp::detector_entry::needs_truth)) {
            d_soft.know(data, d_grid.data());
            std::fill_n(d_soft.content.begin(), data.last, dsp::row_content(d_rows));
        }
        record.converged = d_loop->run(d_soft, data, d_loop->restarting(0)).converged;
        d_loop->decide(d_soft, data, bits, llrs);
    }

    channel d_channel;
    frame d_frame;
    dsp::row_scheme d_rows;
    dsp::modem d_modem;
    dsp::soft_frame d_soft;
    std::optional<dsp::receive_loop> d_loop;
    decltype(detector_options::own) d_own;
    std::optional<ofdm_link> d_ofdm;
    std::optional<channel_estimator> d_estimator;
    std::optional<fec::codec> d_coder;
    std::vector<uint8_t> d_coded;
    std::vector<float> d_llrs;
    std::vector<sample> d_grid;
    std::vector<sample> d_sent;
    std::vector<sample> d_received;
};

link::link(const channel& channel, scheme::sptr scheme, const link_options& options)
    : d_state(std::make_unique<state>(channel, std::move(scheme), options))
{
}

link::~link() = default;

int link::message_bits() const { return int(d_state->record.bits.size()); }

int link::run(uint64_t seed, uint64_t index, double snr_db)
{
    return d_state->run(seed, index, snr_db);
}

const frame_record& link::last_frame() const { return d_state->record; }

} // namespace gr::oddm::sim
