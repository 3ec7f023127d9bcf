# SPDX-License-Identifier: GPL-3.0-or-later
"""The highest symbol rate that this machine receives at each MCS."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import gr

from .._checks import Samples
from ..blocks._graphs import Guard, SampleSink, SampleSource, post_end, post_packet, running
from ..blocks._link import dd_channel
from ..blocks._radio import air_frame, receiver, transmitter
from ..phy._mcs import MCS, needed_snr_db
from ..phy._waveform import Pulse

BACKOFF_DB = 12.0
BURSTS = 8
# Above what an MCS needs on a cable. The receiver works hardest where frames only just decode.
MARGINS_DB = {"strong": 15.0, "weak": 2.0}
# The channel costs a dense constellation more.
DB_A_BIT = 0.7


def loaded(block: transmitter, packets: int, size: int) -> transmitter:
    rng = np.random.default_rng(1)
    for _ in range(packets):
        post_packet(block, rng.bytes(size))
    post_end(block)
    return block


def air_channel(snr_db: float) -> dd_channel:
    gain_db = 10 * np.log10(Pulse().sps) - BACKOFF_DB  # dd_channel's SNR is for unit symbols
    return dd_channel(
        air_frame(),
        Pulse(),
        "eva",
        snr_db - gain_db,
        on_grid=False,
        redraw=False,
        tag_channel=False,
    )


def received_bursts(sender: transmitter, snr_db: float) -> Samples:
    chunks: list[Samples] = []
    graph, sink = gr.top_block(), SampleSink(lambda samples: chunks.append(samples.copy()), Guard())
    graph.connect(sender, air_channel(snr_db), sink)
    graph.run()
    return np.concatenate(chunks)


def _measure(mcs: int, snr_db: float, seconds: float, threads: int) -> dict[str, float]:
    sender = transmitter(mcs=mcs, backoff_db=BACKOFF_DB)
    # The channel delays each burst a little, so the one behind it holds its end.
    bursts = received_bursts(loaded(sender, BURSTS + 1, sender.frame_packet_bytes), snr_db)
    bursts, rounds = bursts[: BURSTS * sender.burst_len + 64], 0

    def again_and_again() -> Iterator[Samples]:
        nonlocal rounds
        while not rounds or time.perf_counter() < start + seconds:
            rounds += 1
            yield bursts

    graph, block = gr.top_block(), receiver(threads=threads)
    graph.connect(source := SampleSource(again_and_again(), Guard()), block)
    start = time.perf_counter()
    with running(graph) as ended:
        ended.wait()
        spent = time.perf_counter() - start
    return {
        "snr_db": snr_db,
        "symbols_per_second": source.nitems_written(0) / Pulse().sps / spent,
        "packet_delivery": block.counts().packets / (rounds * BURSTS),
    }


def measure(seconds: float, threads: int) -> list[dict[str, Any]]:
    """Each case takes `seconds`, and at least BURSTS full bursts."""
    rows = []
    for mcs, step in enumerate(MCS):
        need = needed_snr_db(step.scheme, step.code) + DB_A_BIT * step.bits_per_period
        cases = {
            name: _measure(mcs, round(need + margin, 1), seconds, threads)
            for name, margin in MARGINS_DB.items()
        }
        highest = min(case["symbols_per_second"] for case in cases.values())
        rows.append({"mcs": mcs, "highest_symbol_rate": highest, **cases})
    return rows
