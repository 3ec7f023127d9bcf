# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst is delivered without the next, and a stall does no harm."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, filter, gr, oddm

from live import Tap, running, wait_until
from radio import post, random_packets, send, stages, stored

SMALL = oddm.Frame(32, 16, 0, 4)


def emulator():
    return oddm.dd_channel(
        oddm.air_frame(), oddm.Pulse(), snr_db=30, on_grid=False, redraw=False, tag_channel=False
    )


def untagged_delay():
    block = filter.fir_filter_ccf(1, [0] * 40 + [1])
    block.set_tag_propagation_policy(gr.TPP_DONT)
    return block


@pytest.mark.parametrize(
    "frame, channel, staged",
    [
        (SMALL, lambda: blocks.copy(8), False),
        (SMALL, lambda: blocks.copy(8), True),
        (oddm.Frame(), emulator, False),
        (oddm.Frame(), untagged_delay, True),
        (oddm.Frame(), lambda: filter.fir_filter_ccf(1, [0] * 300 + [1]), False),
    ],
)
def test_each_lone_burst_is_delivered_once(frame, channel, staged):
    graph, sender, path = gr.top_block(), oddm.transmitter(frame), channel()
    if staged:
        chain, last = stages(frame), oddm.packet_decoder()
        graph.msg_connect(chain[-1], "llrs", last, "llrs")
    else:
        chain = [last := oddm.receiver(frame)]
    graph.connect(sender, path, *chain)
    with running(graph):
        for count in (1, 2, 3):
            post(sender, [b"lone"], done=False)
            wait_until(lambda count=count: last.counts().packets >= count)
    assert (last.counts().frames_seen, last.counts().packets) == (3, 3)


@pytest.mark.parametrize("frame", [SMALL, oddm.Frame()])
def test_stalls_neither_tear_a_burst_nor_move_the_next(frame, rng):
    sender = oddm.transmitter(frame)
    packets = random_packets(rng, 3, sender.frame_packet_bytes)
    samples, length = np.pad(send(packets, sender), (700, 0)), sender.burst_len
    graph, tap, receiver, sink = gr.top_block(), Tap(), oddm.receiver(frame), blocks.message_debug()
    graph.connect(tap, receiver)
    graph.msg_connect(receiver, "pdus", sink, "store")
    # In a preamble, in a payload, and just short of a burst's end.
    cuts = [700 + 400, 700 + 2 * length - 500, 700 + 2 * length - 20]
    with running(graph):
        for part in np.split(samples, cuts):
            tap.pour(part)
            time.sleep(0.2)
        wait_until(lambda: sink.num_messages() >= 3)
    assert receiver.counts().frames_seen == 3
    assert [bytes(pmt.u8vector_elements(pmt.cdr(m))) for m in stored(sink)] == packets
    starts = [pmt.to_python(pmt.car(m))["sample"] for m in stored(sink)]
    assert starts == pytest.approx(700 + length * np.arange(3), abs=1)


def test_a_burst_that_has_come_whole_is_delivered_at_a_stop():
    samples = send([b"last"], oddm.transmitter(SMALL))
    graph, tap, receiver = gr.top_block(), Tap(), oddm.receiver(SMALL)
    graph.connect(tap, receiver)
    with running(graph):
        tap.pour(samples)
        wait_until(lambda: receiver.nitems_read(0) >= len(samples) - 1)
    assert receiver.counts().packets == 1
