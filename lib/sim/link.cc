// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"

#include "channel/emulator.h"
#include "core/checks.h"
#include "core/denormals.h"
#include "estimation/joint_estimator.h"
#include "message_code.h"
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
          d_data(d_frame.data_rows() - options.guard_rows, d_frame.n(), 0),
          d_antennas(dsp::in_range("antennas", options.antennas, 1, dsp::max_antennas)),
          d_refinements(options.refinements),
          d_detector(options.detector),
          d_give_priors(options.give_priors),
          d_rows(scheme, d_frame.n()),
          d_modem(d_frame, channel.pulse()),
          d_soft(d_frame),
          d_code(fec::code::named(options.code), d_data, *scheme),
          d_coded(scheme->bits_per_frame(d_data)),
          d_grid(d_frame.size()),
          d_symbols(d_antennas)
    {
        const std::string& name = options.detector.algorithm;
        if (name == "ofdm" && (d_frame.pilot_taps() || d_antennas > 1))
            dsp::refuse("OFDM is simulated only with a known channel and no pilots, at "
                        "one antenna");
        if (name == "ofdm")
            d_ofdm.emplace(channel, *scheme);
        else // A detector of the user's is given the estimate that auto arrives at.
            d_loop.emplace(d_frame,
                           int(d_coded.size()),
                           d_detector.own ? detector_options{ "auto", 10, true }
                                          : d_detector,
                           true);
        if (options.estimate)
            d_estimator.emplace(d_frame, scheme, options.refinements);
        // As in the radio, LDPC and several antennas have the estimator in the loop.
        if (options.estimate && d_loop && !needs_truth() &&
            (d_code.turbo() || d_antennas > 1))
            d_tracker.emplace(d_frame.m(),
                              d_frame.n(),
                              d_frame.m() - d_frame.data_rows(),
                              d_frame.pilot_taps());
        d_soft.know({ d_data.m(), d_frame.data_rows() }, d_grid.data());
        record.bits.resize(d_code.message_bits());
        record.decided.resize(record.bits.size());
        record.received.resize(std::size_t(d_antennas) * d_frame.size());
        record.noise_vars.resize(d_antennas);
        record.paths.resize(d_antennas);
    }

    const std::vector<sample>& send(uint64_t seed, uint64_t index)
    {
        dsp::random_stream(seed, index, dsp::purpose::bits)
            .fill_bits(record.bits.data(), record.bits.size());
        d_code.encode(record.bits.data(), d_coded.data());
        d_rows->fill(d_data, d_coded.data(), d_grid.data());
        d_frame.write_pilots(d_grid.data());
        return d_grid;
    }

    int run(uint64_t seed, uint64_t index, double snr_db)
    {
        send(seed, index);
        for (int antenna = 0; antenna < d_antennas; antenna++)
            transmit(antenna, seed + antenna * antenna_seed_step, index, snr_db);
        if (d_detector.own && d_tracker)
            estimate_for_own();
        return count_errors({ d_antennas,
                              record.received.data(),
                              record.taps.data(),
                              int(record.taps.size() / record.received.size()),
                              record.noise_vars.data() });
    }

    int count_errors(const reception& in)
    {
        receive(in);
        return std::inner_product(record.bits.begin(),
                                  record.bits.end(),
                                  record.decided.begin(),
                                  0,
                                  std::plus(),
                                  std::bit_xor());
    }

    //! Copies the taps out of the loop, where they were estimated.
    void complete_record()
    {
        if (!d_tracker)
            return;
        const int m = d_frame.m(), size = d_frame.size();
        for (int antenna = 0; antenna < d_soft.branch_count(); antenna++) {
            const dsp::branch& b = d_soft.branches[antenna];
            sample* own = taps(antenna, d_frame.pilot_taps());
            std::fill_n(own, std::size_t(d_frame.pilot_taps()) * size, sample());
            for (int k = 0; k < b.channel.count(); k++)
                for (int q = 0, l = d_soft.delays()[k]; q < size; q++)
                    own[std::size_t(l) * size + (q + l) % size] =
                        b.channel.gain(q % m, k, q / m) / float(b.scale);
            record.noise_vars[antenna] = d_soft.noise_var / (b.scale * b.scale);
        }
    }

    std::pair<double, double> tap_errors()
    {
        complete_record();
        // The pilots cover the channel, so the estimate has no fewer taps than the truth.
        std::vector<sample> truth(std::size_t(d_frame.pilot_taps()) * d_frame.size());
        double error = 0, energy = 0;
        for (int antenna = 0; d_estimator && antenna < d_antennas; antenna++) {
            d_channel.taps(record.paths[antenna], truth.data());
            const sample* found = taps(antenna, d_frame.pilot_taps());
            for (std::size_t i = 0; i < truth.size(); i++) {
                error += std::norm(found[i] - truth[i]);
                energy += std::norm(truth[i]);
            }
        }
        return { error, energy };
    }

    frame_record record;
    bool converged = true;

private:
    static constexpr uint64_t antenna_seed_step = 0xd1b54a32d192ed03;

    bool needs_truth() const
    {
        return d_loop->detector().has(dsp::detector_entry::needs_truth);
    }

    sample* taps(int antenna, int count)
    {
        const std::size_t values = std::size_t(count) * d_frame.size();
        record.taps.resize(d_antennas * values);
        return &record.taps[antenna * values];
    }
    sample* grid_of(int antenna)
    {
        return &record.received[std::size_t(antenna) * d_frame.size()];
    }

    void transmit(int antenna, uint64_t seed, uint64_t index, double snr_db)
    {
        const auto& paths = record.paths[antenna] = d_channel.draw(seed, index);
        const double noise_var = record.noise_vars[antenna] = dsp::noise_var_at(snr_db);
        dsp::random_stream noise(seed, index, dsp::purpose::noise);
        if (d_ofdm)
            return d_ofdm->transmit(
                d_grid.data(), paths, noise_var, noise, grid_of(antenna));
        if (!d_channel.on_grid() || d_frame.pilot_taps())
            return transmit_waveform(antenna, seed, index, snr_db);
        sample* own_taps = taps(antenna, d_channel.num_taps());
        d_sent.resize(d_frame.size());
        d_received.resize(d_sent.size());
        d_frame.modulate(d_grid.data(), d_sent.data());
        d_channel.taps(paths, own_taps);
        d_channel.apply(own_taps, d_sent.data(), d_received.data());
        noise.add_noise(d_received.data(), d_received.size(), noise_var);
        d_frame.demodulate(d_received.data(), grid_of(antenna));
    }

    void transmit_waveform(int antenna, uint64_t seed, uint64_t index, double snr_db)
    {
        // A new emulator holds no tail of the frame that this worker ran before.
        dsp::channel_emulator emulator(d_channel, seed, true);
        emulator.set_snr_db(snr_db);
        emulator.begin_frame(index);
        d_sent.resize(emulator.remaining());
        d_received.resize(d_sent.size());
        d_modem.modulate(d_grid.data(), d_sent.data());
        emulator.process(d_sent.data(), int(d_sent.size()), d_received.data());
        const sample* prefix = d_modem.demodulate(d_received.data(), grid_of(antenna));
        if (d_tracker)
            dsp::assign(d_symbols[antenna], prefix, d_frame.cp_len() + d_frame.size());
        else if (d_estimator)
            record.noise_vars[antenna] = d_estimator->estimate(
                grid_of(antenna), prefix, taps(antenna, d_frame.pilot_taps()));
        else
            record.noise_vars[antenna] =
                emulator.describe(taps(antenna, d_channel.num_taps()));
    }

    void receive(const reception& in)
    {
        const detection out{ d_code.is_none() ? record.decided.data() : d_coded.data(),
                             d_code.llrs() };
        if (d_ofdm)
            d_ofdm->detect(record.received.data(), out.bits, out.llrs);
        else if (d_detector.own && d_give_priors && d_code.turbo())
            return run_own_turbo(in, out);
        else if (d_detector.own)
            d_detector.own(in, out);
        else if (run_loop(in, out))
            return;
        d_code.decode(record.decided.data());
    }

    void start_tracker()
    {
        std::vector<dsp::joint_estimator::input> inputs;
        for (int antenna = 0; antenna < d_antennas; antenna++)
            inputs.push_back({ &d_symbols[antenna][d_frame.cp_len()], d_frame.cp_len() });
        if (!d_tracker->start(d_soft, inputs))
            dsp::refuse("the channel is all zero, so nothing of the frame was received");
    }

    //! Without the decoder, whose beliefs would tell the user's detector the answer.
    void estimate_for_own()
    {
        [[maybe_unused]] const dsp::no_denormals guard;
        const dsp::row_range data{ 0, d_data.m() };
        start_tracker();
        d_soft.expect(data, d_rows);
        d_loop->run(d_soft, data, d_loop->restarting(d_refinements), &*d_tracker);
        complete_record();
    }

    void run_own_turbo(const reception& in, const detection& out)
    {
        dsp::turbo_decoder& decoder = *d_code.turbo();
        decoder.start(true);
        const std::size_t count = d_coded.size();
        const int rounds = 2 * d_detector.iterations;
        for (int rounds_left = rounds; rounds_left--;) {
            d_detector.own(in, out);
            if (decoder.decode({ out.llrs, out.llrs + count }, !rounds_left) ||
                !rounds_left || (d_detector.early_stop && decoder.is_hopeless()))
                break;
            const float* priors = decoder.priors();
            d_give_priors({ priors, priors + count });
        }
        record.decided = decoder.message();
    }

    //! Returns whether the loop has decoded too.
    bool run_loop(const reception& in, const detection& out)
    {
        [[maybe_unused]] const dsp::no_denormals guard;
        const dsp::row_range data{ 0, d_data.m() };
        if (d_tracker)
            start_tracker();
        else
            d_soft.receive(in.antennas, in.heard, in.taps, in.num_taps, in.noise_vars);
        d_soft.expect(data, d_rows);
        if (needs_truth()) {
            d_soft.know(data, d_grid.data());
            std::fill_n(d_soft.content.begin(), data.last, dsp::row_content(d_rows));
        }
        dsp::channel_tracker* tracker = d_tracker ? &*d_tracker : nullptr;
        const int refinements = tracker ? d_refinements : 0;
        if (dsp::turbo_decoder* decoder = d_code.turbo()) {
            dsp::effort limit = d_loop->turbo(refinements > 0);
            // A late round may find the true Doppler band, and no earlier one shows it.
            limit.may_give_up &= refinements == 0;
            decoder->start(d_loop->detector().has(dsp::detector_entry::takes_priors));
            d_loop->run(d_soft, data, limit, tracker, decoder);
            record.decided = decoder->message();
            return true;
        }
        converged =
            d_loop->run(d_soft, data, d_loop->restarting(refinements), tracker).converged;
        d_loop->decide(d_soft, data, out.bits, out.llrs);
        return false;
    }

    channel d_channel;
    frame d_frame;
    frame d_data; //!< Its rows that carry data
    int d_antennas;
    int d_refinements;
    detector_options d_detector;
    decltype(link_options::give_priors) d_give_priors;
    dsp::row_scheme d_rows;
    dsp::modem d_modem;
    dsp::soft_frame d_soft;
    message_code d_code;
    std::optional<dsp::receive_loop> d_loop;
    std::optional<ofdm_link> d_ofdm;
    std::optional<channel_estimator> d_estimator;
    std::optional<dsp::joint_estimator> d_tracker;
    std::vector<uint8_t> d_coded;
    std::vector<sample> d_grid;
    std::vector<sample> d_sent;
    std::vector<sample> d_received;
    std::vector<std::vector<sample>>
        d_symbols; //!< Of each antenna, from the cyclic prefix on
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

const std::vector<sample>& link::send(uint64_t seed, uint64_t index)
{
    return d_state->send(seed, index);
}

int link::receive(const reception& in) { return d_state->count_errors(in); }

std::pair<double, double> link::tap_errors() { return d_state->tap_errors(); }

bool link::converged() const { return d_state->converged; }

const frame_record& link::last_frame()
{
    d_state->complete_record();
    return d_state->record;
}

std::vector<sample> through_waveform(const channel& channel,
                                     std::vector<sample> symbols,
                                     uint64_t seed,
                                     uint64_t index,
                                     double snr_db)
{
    const int prefix = channel.frame().cp_len();
    const int count = prefix + channel.frame().size();
    dsp::in_range("the number of symbols", int(symbols.size()), count, count);
    dsp::channel_emulator emulator(channel, seed, true);
    emulator.set_snr_db(snr_db);
    emulator.begin_frame(index);
    dsp::pulse_filter filter(channel.pulse());
    std::vector<sample> sent(emulator.remaining()), received(sent.size());
    filter.shape(symbols.data(), count, sent.data());
    emulator.process(sent.data(), int(sent.size()), received.data());
    filter.match(received.data(), count, symbols.data());
    return { symbols.begin() + prefix, symbols.end() };
}

} // namespace gr::oddm::sim
