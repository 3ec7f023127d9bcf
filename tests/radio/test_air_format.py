# SPDX-License-Identifier: GPL-3.0-or-later
"""The air format is that of its document, and its parsers stand any input."""

import air_reference as air
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oddm

from helpers import finish, run_chain
from radio import post, receive, send, stored


@pytest.mark.parametrize("code", air.KEPT)
def test_a_burst_is_as_documented(code, rng, simd):
    packets = [rng.bytes(size) for size in (1, 300, 77)]
    payload = b"".join(map(air.whole, packets))
    expected = air.burst(air.frame_bits(air.header(code, len(payload)), payload, code))
    np.testing.assert_allclose(send(packets, oddm.transmitter(code=code)), expected, atol=1e-5)
    assert receive(expected).packets == packets


def test_a_long_packet_is_cut_as_documented(rng):
    packet, room = rng.bytes(1500), (209 * 80 // 2 - 6) // 8
    payloads = air.fragment(packet, 0, room - 14), air.fragment(packet, room - 14, 1500 - room + 14)
    expected = [
        air.burst(air.frame_bits(air.header("1/2", len(p), i), p, "1/2"))
        for i, p in enumerate(payloads)
    ]
    np.testing.assert_allclose(send([packet]), np.concatenate(expected), atol=1e-5)


def bursts_with_headers(headers, payload):
    body = air.frame_bits(headers[0], payload, "1/2")[512:]
    bits = np.concatenate([np.r_[air.encode(head, "1/2", 512), body] for head in headers])
    return run_chain(bits, oddm.frame_mapper(), oddm.burst_modulator())[0]


def test_a_later_version_is_named_and_skipped(capfd):
    payload = air.whole(b"hello")
    got = receive(bursts_with_headers([air.header("1/2", 13, version=v) for v in (2, 1)], payload))
    assert got.packets == [b"hello"]
    assert "air format version 2" in "".join(capfd.readouterr())


def test_no_header_with_a_sound_crc_upsets_the_receiver(rng):
    payload, valid = air.whole(b"hello"), air.header("1/2", 13)
    headers = []
    for _ in range(150):
        fields = bytearray(valid[:11])
        for at in rng.integers(9, size=rng.integers(1, 4)):
            fields[at] = rng.choice(
                [0, 1, 3, 7, 15, 16, 17, 31, 0x13, 0x81, 0x84, 255, rng.integers(256)]
            )
        headers.append(air.checked(bytes(fields)))
    got = receive(
        bursts_with_headers([*headers, valid], payload), oddm.receiver(iterations=2, refinements=0)
    )
    assert got.counts.frames_seen == 151
    assert got.counts.frames_bad > 100
    assert set(got.packets) == {b"hello"} and got.reports[-1]["good"]


def decode(payloads):
    graph, decoder, sink = gr.top_block(), oddm.packet_decoder(), blocks.message_debug()
    graph.msg_connect(decoder, "pdus", sink, "store")
    messages = [
        pmt.cons(
            pmt.to_pmt({"code": "none", "length": len(p)}),
            pmt.to_pmt(2 * air.encode(p, "none", 8 * len(p)).astype(np.float32) - 1),
        )
        if isinstance(p, bytes)
        else p
        for p in payloads
    ]
    post(decoder, messages, "llrs")
    finish(graph)
    assert decoder.counts().frames_seen == len(payloads)
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in stored(sink)]


def test_damaged_and_shuffled_segments_give_only_packets_that_were_sent(rng):
    packets = [rng.bytes(40) for _ in range(3)]
    parts = [air.whole(p) for p in packets] + [
        air.fragment(p, at, 20) for p in packets for at in (0, 20)
    ]
    payloads = []
    for _ in range(2000):
        payload = bytearray(b"".join(parts[i] for i in rng.integers(len(parts), size=3)))
        for at in rng.integers(len(payload), size=rng.integers(3)):
            payload[at] = rng.choice([0, 1, 255, rng.integers(256)])
        payloads.append(bytes(payload[: rng.integers(1, 200)]))
    assert set(decode(payloads)) == set(packets)


def test_pieces_with_sound_crcs_and_absurd_fields_give_nothing(rng):
    payloads = []
    for _ in range(2000):
        length, total, offset = (
            rng.choice([1, 2, 5, 9, 10]),
            rng.choice([0, 3, 10, 11, 65535]),
            rng.choice([0, 1, 5, 65535]),
        )
        if length != total:
            payloads.append(
                air.checked(
                    np.array([length, total, offset], ">u2").tobytes() + rng.bytes(4 + length)
                )
            )
    assert decode([*payloads, air.whole(b"last")]) == [b"last"]


def test_the_decoder_names_what_is_wrong_with_a_message(capfd):
    def llrs(values, **meta):
        return pmt.cons(pmt.to_pmt(meta), pmt.init_f32vector(len(values), values))

    cases = {
        "not a PDU of floats": pmt.intern("text"),
        "needs a code and a length": llrs([1.0]),
        "unknown code": llrs([1.0], code="9/8", length=1),
        "announces 99 bytes": llrs([1.0] * 64, code="1/2", length=99),
        "hold NaN": llrs([np.nan] * 64, code="1/2", length=1),
    }
    assert decode(list(cases.values())) == []
    log = "".join(capfd.readouterr())
    assert [cause for cause in cases if cause not in log] == []
