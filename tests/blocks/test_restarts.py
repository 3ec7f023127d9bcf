# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks find their frames again after a stop, an unlock, a second run and a reset."""

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, oddm

from helpers import finish
from live import Tap, lock_and_unlock, running, stop_and_start, wait_until
from radio import post, receive, send, stages, stored

SMALL, PULSE = oddm.Frame(32, 16, 0, 4), oddm.Pulse()
restarts = pytest.mark.parametrize("restart", [lock_and_unlock, stop_and_start])


def link(frame, channel, estimated=False):
    return (
        oddm.hmim_mapper(frame, "qam-4"),
        oddm.modulator(frame, PULSE),
        channel,
        oddm.demodulator(frame, PULSE),
        *([oddm.estimator(frame)] if estimated else []),
        oddm.sic_mmse_demapper(frame, "qam-4", 2),
    )


@restarts
@pytest.mark.parametrize("estimated", [False, True])
def test_the_link_makes_no_error_across_restarts(restart, estimated):
    frame = oddm.Frame(30, 14, 3, 2 * estimated)
    channel = oddm.dd_channel(frame, PULSE, paths=[(1, 0, 0), (0.2j, 1, 1)], snr_db=40)
    graph, bits = gr.top_block(), analog.random_uniform_source_b(0, 2, 1)
    counter = oddm.ber_counter(frame, "qam-4")
    graph.connect(bits, (counter, 0))
    graph.connect(bits, *link(frame, channel, estimated), (counter, 1))
    with running(graph):
        for _ in range(5):
            restart(graph)
            goal = counter.counts().frames + 20
            wait_until(lambda goal=goal: counter.counts().frames >= goal)
    assert counter.counts().bit_errors == 0


def test_one_flowgraph_measures_several_snrs():
    frame = oddm.Frame(30, 14, 3)
    channel = oddm.dd_channel(frame, PULSE, "awgn")
    graph, bits = gr.top_block(), analog.random_uniform_source_b(0, 2, 1)
    counter = oddm.ber_counter(frame, "qam-4", max_frames=50)
    graph.connect(bits, (counter, 0))
    graph.connect(bits, *link(frame, channel), (counter, 1))
    # Q(1), Q(2) and Q(10), for an Es/N0 of 1, 4 and 100.
    for snr, ber in [(1, 0.1587), (4, 0.02275), (100, 0)]:
        channel.set_snr_db(10 * np.log10(snr))
        counter.reset()
        finish(graph)
        assert counter.counts().frames == 50
        assert counter.counts().ber == pytest.approx(ber, abs=5 * np.sqrt(ber / 42000))
    finish(graph)
    assert counter.counts().frames == 50  # without reset(), it has finished


def test_a_second_run_draws_new_noise():
    frame, graph, sink = oddm.Frame(8, 8, 0), gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c([0] * 50)
    graph.connect(source, oddm.dd_channel(frame, profile="awgn"), sink)
    for _ in range(2):
        source.rewind()
        finish(graph)
    assert len(set(sink.data())) == 100
    assert [str(tag.key) for tag in sink.tags()] == ["oddm_channel"] * 2


@restarts
@pytest.mark.parametrize("staged", [False, True])
def test_the_radio_carries_fresh_packets_after_restarts(restart, staged):
    graph, sink = gr.top_block(), blocks.message_debug()
    if staged:
        sender, last = oddm.packet_encoder(SMALL), oddm.packet_decoder()
        chain = [oddm.frame_mapper(SMALL), oddm.burst_modulator(SMALL), *stages(SMALL)]
        graph.msg_connect(chain[-1], "llrs", last, "llrs")
    else:
        sender, last = oddm.transmitter(SMALL), oddm.receiver(SMALL)
        chain = [last]
    graph.connect(sender, *chain)
    graph.msg_connect(last, "pdus", sink, "store")

    def fresh():
        return [m for m in stored(sink) if pmt.length(pmt.cdr(m)) == 5]

    with running(graph):
        for _ in range(4):
            goal = last.counts().packets + 1
            post(sender, [bytes(600)] * 5, done=False)
            wait_until(lambda goal=goal: last.counts().packets >= goal)
            restart(graph)
        post(sender, [b"fresh"] * 20, done=False)
        wait_until(lambda: len(fresh()) >= 20)
    assert len(fresh()) == 20


def test_a_burst_that_a_stop_cut_short_is_sent_again_whole():
    sender, graph = oddm.transmitter(oddm.Frame(2048, 64)), gr.top_block()
    assert sender.burst_len > 2**18  # which is more than its buffer holds
    graph.connect(sender, blocks.head(8, 10), blocks.null_sink(8))
    post(sender, [b"again"], done=False)
    finish(graph)
    graph.disconnect_all()
    tags = []
    samples = send([], sender, tags=tags)
    assert np.array_equal(samples, send([b"again"], oddm.transmitter(oddm.Frame(2048, 64))))
    assert (0, "tx_sob", True) in tags


@restarts
def test_half_a_burst_before_a_restart_leaves_no_trace(restart):
    burst = send([b"whole"], oddm.transmitter(SMALL))
    graph, tap, receiver, sink = gr.top_block(), Tap(), oddm.receiver(SMALL), blocks.message_debug()
    graph.connect(tap, receiver)
    graph.msg_connect(receiver, "frames", sink, "store")
    with running(graph):
        tap.pour(burst[:1500])
        wait_until(lambda: receiver.nitems_read(0) == 1499)
        restart(graph)
        tap.pour(np.pad(burst, (100, 5000)))
        wait_until(lambda: sink.num_messages())
    (report,) = [pmt.to_python(pmt.car(message)) for message in stored(sink)]
    assert report["good"] and report["sample"] == pytest.approx(100, abs=1)


def test_a_second_run_of_the_receiver_counts_samples_from_zero():
    samples, receiver = np.pad(send([b"twice"]), 300), oddm.receiver()
    for _ in range(2):
        got = receive(samples, receiver)
        assert got.packets == [b"twice"]
        assert got.reports[0]["sample"] == pytest.approx(300, abs=1)
