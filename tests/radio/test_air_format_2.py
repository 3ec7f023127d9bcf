# SPDX-License-Identifier: GPL-3.0-or-later
"""Air format 2 is that of its document, and its parsers stand any input."""

import re

import air_reference as format_1
import air_reference_2 as air
import numpy as np
import pytest
from gnuradio import oddm

from helpers import ROOT
from radio import receive, send

STEPS = range(len(air.LADDER))
SCHEMES = {"hmim-2.5": air.hmim(4, 4, 4, 1.1), "qam-8": air.qam(8), "qam:2": air.qam(2)}


def assert_as_documented(sender, block, rng, receiver=None):
    """A full burst, the shortest, one between, and a packet in two fragments."""
    most = sender.room - 8
    assert block.frame_packet_bytes == most
    full, tiny, middle, long = (rng.bytes(n) for n in (most, 1, most // 3, most + 1))
    cut = sender.room - 14
    payloads = [
        [format_1.whole(full)],
        [format_1.whole(tiny)],
        [format_1.whole(full)],
        [format_1.whole(middle), format_1.whole(tiny)],
        [format_1.whole(full)],
        [format_1.fragment(long, 0, cut)],
        [format_1.fragment(long, cut, len(long) - cut)],
    ]
    packets = [full, tiny, full, middle, tiny, full, long]
    bursts = [sender.burst(segments, sequence) for sequence, segments in enumerate(payloads)]
    assert block.burst_len == len(bursts[0]) > len(bursts[1])
    np.testing.assert_allclose(send(packets, block), np.concatenate(bursts), atol=1e-5)
    got = receive(np.concatenate(bursts), receiver)
    assert got.packets == packets
    assert [report["sequence"] for report in got.reports] == list(range(len(bursts)))


@pytest.mark.parametrize("mcs", STEPS)
def test_each_mcs_is_as_documented(mcs, rng):
    assert_as_documented(air.Sender(mcs), oddm.transmitter(mcs=mcs), rng)


@pytest.mark.parametrize(
    "scheme, name, code, kind",
    [
        ("hmim-2.5", "ldpc-2/3", (2, 3), 24),
        ("qam-8", "ldpc-0.33", (33, 100), 25),
        ("qam:2", "ldpc-0.4", (4, 10), 26),
        ("hmim-2.5", "ldpc-1/10", (1, 10), 27),
        ("hmim-2.5", "3/4", "3/4", 24),
        ("qam:2", "none", "none", 25),
    ],
)
def test_the_extended_header_is_as_documented(scheme, name, code, kind, rng):
    sender = air.Sender(scheme=SCHEMES[scheme], code=code)
    assert sender.kind == kind
    assert_as_documented(sender, oddm.transmitter(scheme=scheme, code=name, air_format=2), rng)


@pytest.mark.parametrize("m, n, taps, mcs", [(42, 40, 4, 9), (100, 70, 28, 4), (64, 9, 8, 5)])
def test_other_frames_are_as_documented(m, n, taps, mcs, rng):
    frame, sender = oddm.Frame(m, n, 0, taps), air.Sender(mcs, m=m, n=n, pilot_taps=taps)
    assert_as_documented(sender, oddm.transmitter(frame, mcs=mcs), rng, oddm.receiver(frame))


def test_the_documents_ladder_is_the_modules():
    page = (ROOT / "docs/air-format.md").read_text("utf-8")
    assert re.findall(r"\| (\d+) \| (\d+)-QAM \| (\S+) \| (\d+) \| (\S+) \|", page) == [
        (
            str(mcs),
            str(2**step.scheme.bits_per_block),
            step.code.removeprefix("ldpc-").ljust(5, "0"),
            str(oddm.transmitter(mcs=mcs).frame_packet_bytes),
            f"{step.bits_per_period:.2f}",
        )
        for mcs, step in enumerate(oddm.MCS)
    ]


HELLO = [format_1.whole(b"hello")]


def test_a_kind_or_a_version_from_a_later_release_is_skipped(capfd):
    sender, later = air.Sender(scheme=air.qam(4), code=(3, 4)), air.Sender(3)
    later.kind = 17
    header = b"\x34" + sender.header(0)[1:]
    bursts = later.burst(HELLO), sender.burst(HELLO, header=header), sender.burst(HELLO)
    assert receive(np.concatenate(bursts)).packets == [b"hello"]
    assert "air format version 3" in "".join(capfd.readouterr())


def test_no_header_whose_crc_holds_upsets_the_receiver(rng):
    sender, bursts = air.Sender(scheme=air.qam(4), code=(3, 4)), []
    for _ in range(120):
        fields = bytearray(sender.header(0))
        for at in rng.integers(10, size=rng.integers(1, 4)):
            values = [0, 1, 3, 7, 15, 16, 17, 0x20, 0x23, 0x25, 0x81, 0x84, 255, rng.integers(256)]
            fields[at] = rng.choice(values)
        bursts.append(sender.burst(HELLO, header=bytes(fields)))
    got = receive(np.concatenate([*bursts, sender.burst(HELLO)]), oddm.receiver(iterations=1))
    assert got.counts.frames_seen == 121 and got.counts.frames_bad > 80
    assert set(got.packets) == {b"hello"} and got.reports[-1]["good"]


def test_a_codeword_whose_message_is_damaged_is_a_bad_frame(rng):
    sender, packets = air.Sender(3), [rng.bytes(20) for _ in range(2)]
    segments = [format_1.whole(packet) for packet in packets]
    # The sequence number, both segments' lengths, data and CRCs, and the zeros behind them.
    delivered = {1: [1], 2: [], 10: [1], 29: [1], 31: [0], 40: [0], 57: [0], 58: [0, 1], 62: [0, 1]}
    for at, expected in delivered.items():

        def spoil(message, at=at):
            return message[:at] + bytes([message[at] ^ 4]) + message[at + 1 :]

        got = receive(sender.burst(segments, 77, spoil=spoil), oddm.receiver(iterations=1))
        assert (got.packets, got.counts.frames_bad) == ([packets[i] for i in expected], 1), at
