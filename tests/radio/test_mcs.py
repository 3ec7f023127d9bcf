# SPDX-License-Identifier: GPL-3.0-or-later
"""The ladder, and the ways to choose an MCS, a scheme, a code and an air format."""

import numpy as np
import pytest
from gnuradio import blocks, gr, oddm

import fading
from live import running, wait_until
from radio import pdu, post, random_packets, receive, send

STEPS = range(len(oddm.MCS))


def test_the_ladder_spans_a_quarter_of_a_bit_to_five_with_the_rivals_two_loads():
    loads = []
    for mcs in STEPS:
        block = oddm.transmitter(mcs=mcs)
        samples = send([bytes(block.frame_packet_bytes)], block)
        assert len(samples) == block.burst_len <= 2.29e-3 * fading.SAMPLE_RATE
        loads.append(8 * block.frame_packet_bytes / (len(samples) / fading.SPS))
    assert [step.bits_per_period for step in oddm.MCS] == pytest.approx(loads)
    assert len(loads) >= 8 and loads == sorted(loads) and loads[0] < 0.26 and loads[-1] >= 5
    assert all(any(load <= x < 1.02 * load for x in loads) for load in (0.94, 2.3))


@pytest.mark.parametrize("mcs", STEPS[1:])
def test_64_bytes_take_under_0_6_ms(mcs):
    assert len(send([bytes(64)], oddm.transmitter(mcs=mcs))) < 0.6e-3 * fading.SAMPLE_RATE


def test_tags_and_the_count_of_samples_follow_each_bursts_length():
    block, tags = oddm.transmitter(mcs=3), []
    sent = send([bytes(1000), bytes(300), bytes(1000), b"x"], block, tags=tags)
    starts, lengths = np.transpose([(at, n) for at, key, n in tags if key == "packet_len"])
    assert list(lengths) == [2 * (276 + 256 * slots + 16) for slots in (32, 10, 32, 4)]
    assert [at for at, key, _ in tags if key == "tx_sob"] == list(starts)
    assert [at + 1 for at, key, _ in tags if key == "tx_eob"] == list(np.cumsum(lengths))
    assert len(sent) == block.burst_samples == sum(lengths)


def test_every_mcs_crosses_a_fast_channel_packet_by_packet(rng):
    packets = random_packets(rng, len(STEPS), 200)
    sent = send([pdu(p, mcs=mcs) for mcs, p in enumerate(packets)], oddm.transmitter(mcs=3))
    got = receive(fading.air(rng, sent, 45, 2316, 50e3))
    assert got.packets == packets
    assert [report["mcs"] for report in got.reports] == list(STEPS)


def test_only_packets_of_one_mcs_share_a_burst_and_a_bad_mcs_is_refused(capfd):
    block = oddm.transmitter(mcs=3)
    bad = [pdu(b"!", mcs=mcs) for mcs in (-1, len(STEPS), 2**40, 3.5, "3")]
    got = receive(send([b"a", pdu(b"b", mcs=3), *bad, pdu(b"c", mcs=5), b"d"], block))
    assert got.packets == [b"a", b"b", b"c", b"d"]
    assert [report["mcs"] for report in got.reports] == [3, 5, 3]
    assert block.counts().refused == len(bad)
    assert "mcs=11 is out of range" in "".join(capfd.readouterr())


def test_the_mcs_changes_while_running_also_from_format_1(rng):
    graph, block, sink = gr.top_block(), oddm.transmitter(), blocks.vector_sink_c()
    graph.connect(block, sink)
    packets, sizes = random_packets(rng, 4, 100), []
    with running(graph):
        for count, (packet, mcs) in enumerate(zip(packets, (8, 0, 8, 3)), 1):
            post(block, [packet], done=False)
            wait_until(lambda: block.counts().frames == count)  # noqa: B023
            block.set_mcs(mcs)
            sizes.append(block.frame_packet_bytes)
        wait_until(lambda: sink.nitems_read(0) == block.burst_samples)
    got = receive(sink.data())
    assert got.packets == packets and sizes == [3728, 263, 3728, 1000]
    assert [(r["air_format"], r.get("mcs")) for r in got.reports] == [
        (1, None),
        (2, 8),
        (2, 0),
        (2, 8),
    ]


def test_any_scheme_takes_ldpc_and_both_formats_share_a_stream(rng):
    modes = [
        ("hmim:4,4,4,1.1", "ldpc-1/2", 2),
        ("hmim:4,4,4,1.1", "1/2", 1),
        ("hmim:2,2,2,1.4", "ldpc-0.53", 2),
        ("im:4,4,3", "ldpc-3/4", 2),
        ("qam:16", "3/4", 1),
        ("qam:16", "2/3", 2),
        ("qam:8", "ldpc-0.9", 2),
        ("qam:2", "ldpc-1/5", 2),
    ]
    packets = random_packets(rng, len(modes), 100)
    bursts = [
        send([packet], oddm.transmitter(scheme=scheme, code=code, air_format=air_format))
        for packet, (scheme, code, air_format) in zip(packets, modes)
    ]
    got = receive(fading.air(rng, np.concatenate(bursts), 28, 2316, -90e3, 20, -20))
    assert got.packets == packets
    assert [(r["scheme"], r["code"], r["air_format"]) for r in got.reports] == modes


@pytest.mark.parametrize(
    "frame, mode, size",
    [
        # At its full length, a code block of this frame would have 8541 bits.
        (oddm.Frame(2380, 32), {"mcs": 0}, None),
        # In 4 slots it would have 152 of 160, which do not decode even without noise.
        (oddm.Frame(104, 32, 0, 4), {"scheme": "qam-4", "code": "ldpc-0.95"}, 1),
    ],
)
def test_a_length_that_the_code_cannot_have_is_passed_over(frame, mode, size, rng):
    block = oddm.transmitter(frame, **mode)
    packets = [rng.bytes(size or block.frame_packet_bytes)]
    sent = fading.air(rng, send(packets, block), 40)
    assert receive(sent, oddm.receiver(frame, threads=1)).packets == packets


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"mcs": 11}, "mcs=11 is out of range; use 0 to 10"),
        ({"mcs": 3, "code": "3/4"}, "give either mcs or those"),
        ({"mcs": 3, "air_format": 1}, "air format 1 has no MCS"),
        ({"code": "ldpc-1/2", "air_format": 1}, "air format 1 cannot carry"),
        ({"code": "ldpc-0.96"}, "use 0.05 to 0.95"),
        ({"mcs": 3, "frame": oddm.Frame(27, 32, 0, 4)}, "no room for a packet"),
        ({"mcs": 0, "frame": oddm.Frame(28, 32, 0, 4)}, "no room for a packet"),
        ({"mcs": 3, "frame": oddm.Frame(4096, 256, 0, 29)}, "over the limit"),
        ({"code": "ldpc-1/2", "frame": oddm.Frame(256, 30)}, "block_len=4 does not divide n=30"),
    ],
)
def test_a_mode_that_cannot_work_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        oddm.transmitter(**options)


@pytest.mark.parametrize(
    "frame, pulse, cause",
    [
        (oddm.Frame(47, 32), oddm.Pulse(), "leaves none"),
        (oddm.Frame(256, 7), oddm.Pulse(), "n from 8 to 256"),
        (oddm.Frame(256, 257), oddm.Pulse(), "n from 8 to 256"),
        (oddm.Frame(2048, 256, 0, 65), oddm.Pulse(), "over the limit"),
        (oddm.Frame(), oddm.Pulse(shape="rectangular"), "root-raised-cosine"),
    ],
)
def test_what_a_receiver_cannot_take_is_refused_at_both_ends(frame, pulse, cause):
    for make in (
        lambda: oddm.receiver(frame, pulse, threads=1),
        lambda: oddm.transmitter(frame, pulse=pulse, mcs=3),
    ):
        with pytest.raises(ValueError, match=cause):
            make()
