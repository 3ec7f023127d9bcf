// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oddm/radio.h>

#include "core/checks.h"
#include "frame_block.h"
#include "packet_output.h"
#include "pmt_fields.h"
#include "receiver/packet_collector.h"
#include "receiver/row_decoder.h"

#include <cmath>

namespace gr::oddm {

namespace {

class packet_decoder_impl final : public packet_decoder
{
public:
    packet_decoder_impl() : gr::block("packet_decoder", ports<>(), ports<>())
    {
        message_port_register_in(pmt::intern("llrs"));
        message_port_register_out(packet_port());
        set_msg_handler(pmt::intern("llrs"), [this](const pmt::pmt_t& message) {
            radio::parsed_payload payload;
            try {
                payload = decode(message);
            } catch (const std::invalid_argument& error) {
                d_complaints.log(*d_logger, error.what());
            }
            const auto report = pmt::is_pair(message) ? pmt::car(message) : pmt::PMT_NIL;
            note_figures(report);
            publish_packets(*this, report, d_collector.take(payload));
        });
    }

    receive_counts counts() const override { return d_collector.counts(); }

private:
    void note_figures(const pmt::pmt_t& report)
    {
        if (pmt::is_null(field(report, "length")))
            return;
        d_collector.count([&](receive_counts& counts) {
            for (const auto& [name, figure] : { std::pair{ "snr_db", &counts.snr_db },
                                                std::pair{ "cfo_hz", &counts.cfo_hz } })
                if (const auto value = field(report, name); is_real_number(value))
                    *figure = pmt::to_double(value);
        });
    }

    radio::parsed_payload decode(const pmt::pmt_t& message)
    {
        if (!pmt::is_pair(message) || !pmt::is_f32vector(pmt::cdr(message)))
            dsp::refuse("the message is not a PDU of floats");
        if (pmt::length(pmt::cdr(message)) == 0)
            return {}; // its header was damaged
        const auto llrs = pmt::f32vector_elements(pmt::cdr(message));
        const auto code = field(pmt::car(message), "code"),
                   length = field(pmt::car(message), "length");
        if (!pmt::is_symbol(code) || !pmt::is_integer(length))
            dsp::refuse("the PDU needs a code and a length in its metadata");
        if (std::any_of(
                llrs.begin(), llrs.end(), [](float llr) { return std::isnan(llr); }))
            dsp::refuse("its LLRs hold NaN");
        const auto which = fec::code::named(pmt::symbol_to_string(code));
        if (!d_coder || !(d_coder->which() == which) ||
            d_coder->capacity() != int(llrs.size()))
            d_coder.emplace(which, int(llrs.size()));
        radio::check_length(*d_coder,
                            int(std::clamp(pmt::to_long(length), -1L, 1L << 30)));
        radio::bytes bits(8 * pmt::to_long(length));
        d_coder->decode(llrs.data(), int(bits.size()), bits.data());
        return radio::parse_payload(radio::pack(bits));
    }

    radio::packet_collector d_collector;
    std::optional<fec::codec> d_coder;
    frame_complaints d_complaints;
};

} // namespace

packet_decoder::sptr packet_decoder::make()
{
    return gnuradio::make_block_sptr<packet_decoder_impl>();
}

} // namespace gr::oddm
