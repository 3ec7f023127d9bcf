# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
import pmt
import pytest
from gnuradio import gr, oddm

from radio import pdu, post, random_packets, receive, send

BURST = 2 * (9 * 48 + 39 + 256 * 32 + 2 * 8)


@pytest.mark.parametrize("backoff_db", [0, 12, 30])
def test_the_level_is_as_stated_and_never_beyond_one(backoff_db, rng):
    sent = send(random_packets(rng, 10), oddm.transmitter(backoff_db=backoff_db))
    assert abs(sent).max() <= 1
    if backoff_db:
        assert 10 * np.log10(np.mean(abs(sent) ** 2)) == pytest.approx(-backoff_db, abs=0.1)


def test_tags_frame_each_burst_with_its_tail(rng):
    tags = []
    sent = send(random_packets(rng, 2), tags=tags)
    assert len(sent) == 2 * BURST == 2 * oddm.transmitter().burst_len
    assert sorted(tags) == [
        tag
        for first in (0, BURST)
        for tag in [
            (first, "packet_len", BURST),
            (first, "tx_sob", True),
            (first + BURST - 1, "tx_eob", True),
        ]
    ]
    assert abs(sent[BURST - 4 : BURST + 4]).max() < 0.01


def test_a_timed_packet_starts_a_burst_that_carries_its_time():
    time_spec, tags = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.25)), []
    timed = pmt.cons(
        pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), time_spec), pmt.cdr(pdu(b"b"))
    )
    send([b"a", timed], tags=tags)
    assert [tag for tag in tags if tag[1] == "tx_time"] == [(BURST, "tx_time", (7, 0.25))]


def test_the_stages_make_the_same_bursts_and_tags(rng):
    packets, tags, stage_tags = random_packets(rng, 3, 700), [], []
    stages = oddm.packet_encoder(), oddm.frame_mapper(), oddm.burst_modulator()
    assert np.array_equal(send(packets, *stages, tags=stage_tags), send(packets, tags=tags))
    assert sorted(stage_tags) == sorted(tags)


def test_small_packets_share_a_frame():
    assert len(send([bytes([i]) for i in range(100)])) == BURST


def test_what_is_not_a_packet_is_counted_and_the_rest_is_sent(capfd):
    block = oddm.transmitter()
    sent = send(
        [
            b"",
            pmt.intern("x"),
            bytes(65536),
            pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(3, 0)),
            b"ok",
        ],
        block,
    )
    assert block.counts() == oddm.TransmitCounts(packets=1, refused=4, frames=1)
    assert receive(sent).packets == [b"ok"]
    assert "65536 bytes is not sent" in "".join(capfd.readouterr())


@pytest.mark.parametrize("continuous", [False, True])
def test_a_lone_packet_arrives_without_waiting_for_another(continuous):
    graph, block, receiver = (
        gr.top_block(),
        oddm.transmitter(continuous=continuous),
        oddm.receiver(),
    )
    graph.connect(block, receiver)
    graph.start()
    try:
        for count in (1, 2):
            post(block, [b"lone"], done=False)
            deadline = time.monotonic() + 60
            while receiver.counts().packets < count and time.monotonic() < deadline:
                time.sleep(0.01)
            assert receiver.counts().packets == count
        assert (block.nitems_written(0) > 2 * BURST) == continuous
    finally:
        graph.stop()
        graph.wait()
