# SPDX-License-Identifier: GPL-3.0-or-later
"""The stages against the receiver block on the same samples, and the reports of dropped frames."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oddm

import fading
from helpers import finish
from radio import random_packets, receive, send, stored

ONLY_FROM_THE_BLOCK = {"good", "hurried", "dropped", "taps"}
WORK = {"iterations", "refinements"}


@pytest.fixture(scope="module")
def traffic():
    """Three kinds of frame, at SNRs from where headers fail to where every packet arrives."""
    rng, packets, samples = np.random.default_rng(7), [], []
    for snr_db in (-2, 6, 11, 20):
        for scheme, code in (("hmim-2.5", "1/2"), ("qam-4", "3/4"), ("im-2", "2/3")):
            packets += random_packets(rng, 1, 900)
            sent = send(packets[-1:], oddm.transmitter(scheme=scheme, code=code))
            samples.append(fading.air(rng, sent, snr_db, 2316, 17e3, 20, -20))
    return packets, np.concatenate(samples)


def through_stages(samples, symbol_rate=3.84e6, **options):
    """The packets, the report of each frame, and the counts."""
    graph, frames, packets = gr.top_block(), blocks.message_debug(), blocks.message_debug()
    demapper, decoder = oddm.frame_demapper(**options), oddm.packet_decoder()
    graph.connect(
        blocks.vector_source_c(samples.tolist()),
        oddm.synchronizer(symbol_rate=symbol_rate),
        oddm.estimator(oddm.air_frame()),
        demapper,
    )
    graph.msg_connect(demapper, "llrs", frames, "store")
    graph.msg_connect(demapper, "llrs", decoder, "llrs")
    graph.msg_connect(decoder, "pdus", packets, "store")
    finish(graph)
    return (
        [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in stored(packets)],
        [pmt.to_python(pmt.car(message)) for message in stored(frames)],
        decoder.counts(),
    )


def without(report, keys):
    return {key: value for key, value in report.items() if key not in keys}


def assert_alike(ours, theirs):
    """Only the block has the preamble for its estimate, which matters in much noise."""
    estimates = {"snr_db", "cfo_hz"}
    assert without(ours, estimates) == without(theirs, estimates)
    if theirs["snr_db"] > -5:
        assert ours["snr_db"] == pytest.approx(theirs["snr_db"], abs=1)
        assert ours["cfo_hz"] == pytest.approx(theirs["cfo_hz"], abs=300)


@pytest.mark.parametrize("detector, symbol_rate", [("sic-mmse", 3.84e6), ("lmmse", 1e6)])
def test_with_one_attempt_the_stages_and_the_block_agree_in_all(detector, symbol_rate, traffic):
    options = {"detector": detector, "iterations": 3, "refinements": 0, "symbol_rate": symbol_rate}
    block = receive(traffic[1], oddm.receiver(**options))
    packets, reports, counts = through_stages(traffic[1], **options)
    assert 2 < len(packets) < 10 and set(packets) < set(traffic[0])
    assert packets == block.packets
    assert len(reports) == len(block.reports) > len(packets)
    for ours, theirs in zip(reports, block.reports):
        assert_alike(ours, without(theirs, ONLY_FROM_THE_BLOCK))
    for name in ("frames_seen", "frames_good", "frames_bad", "packets"):
        assert getattr(counts, name) == getattr(block.counts, name)
    assert counts.snr_db == pytest.approx(block.counts.snr_db, abs=1)


def test_the_block_stops_once_the_crcs_hold_and_loses_nothing_by_it(traffic):
    block = receive(traffic[1], oddm.receiver(refinements=2))
    packets, reports, _ = through_stages(traffic[1], refinements=2)
    assert len(packets) > 2 and packets == block.packets
    assert (block.reports[-1]["refinements"], reports[-1]["refinements"]) == (0, 2)
    for ours, theirs in zip(reports, block.reports, strict=True):
        assert_alike(without(ours, WORK), without(theirs, WORK | ONLY_FROM_THE_BLOCK))


def test_every_dropped_frame_has_a_report_in_its_place(rng):
    # At 3 dB the headers hold and the payloads fail, so each frame takes all its refinements.
    samples = np.tile(fading.air(rng, send(random_packets(rng, 8)), 3, cfo_hz=9e3), 5)
    file = receive(samples, oddm.receiver(iterations=1, refinements=0)).reports
    assert len(file) == 40 and not any(report["dropped"] for report in file)

    live = receive(samples, oddm.receiver(refinements=40, threads=1, live=True))
    assert [r["sample"] for r in live.reports] == [r["sample"] for r in file]
    dropped = [report for report in live.reports if report["dropped"]]
    assert len(dropped) == live.counts.frames_dropped > 0
    assert sum(r["hurried"] for r in live.reports) == live.counts.frames_hurried
    for report in dropped:
        assert not report["good"] and not {"sequence", "snr_db"} & set(report)
        assert report["cfo_hz"] == pytest.approx(9e3, abs=1500)
