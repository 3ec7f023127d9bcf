# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of each stage on this machine, and the receiver's latency."""

from __future__ import annotations

import itertools
import resource
import statistics
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _core, sim
from .._checks import Samples
from ..blocks._graphs import Guard, PacketSink, SampleSource, running
from ..blocks._link import dd_channel, demodulator, hmim_mapper, modulator
from ..blocks._radio import receiver, synchronizer, transmitter
from ..phy._detector import Detector
from ..phy._estimator import ChannelEstimator
from ..phy._waveform import Frame, Pulse
from ..radio._air import SYMBOL_RATE, air_frame
from . import _speed_mcs
from ._speed_mcs import BACKOFF_DB, air_channel, loaded, received_bursts

FRAMES = 100
SNR_DB = 20.0
EBN0_DB = 14.0


def _rate(once: Callable[[], tuple[float, float]], seconds: float) -> float:
    """The median of symbols a second, over runs that each give (symbols, seconds)."""
    rates: list[float] = []
    deadline = time.perf_counter() + seconds
    while not rates or time.perf_counter() < deadline:
        symbols, spent = once()
        rates.append(symbols / spent)
    return statistics.median(rates)


def _timed(symbols: float, work: Callable[[], object]) -> tuple[float, float]:
    start = time.perf_counter()
    work()
    return symbols, time.perf_counter() - start


def _graph(*chain: Any) -> Any:
    graph = gr.top_block()
    graph.connect(*chain)
    return graph


def _loaded_transmitter() -> transmitter:
    return loaded(transmitter(backoff_db=BACKOFF_DB), FRAMES, 1000)


def _stream_stages(bursts: Samples) -> dict[str, Callable[[], tuple[float, float]]]:
    frame, pulse = Frame(), Pulse()
    symbols, air_symbols = FRAMES * frame.m * frame.n, len(bursts) / pulse.sps

    waveform = FRAMES * (frame.cp_len + frame.m * frame.n + 2 * pulse.half_span) * pulse.sps

    def fed(block: Any, item_size: int, items: int) -> tuple[float, float]:
        graph = _graph(
            blocks.null_source(item_size), blocks.head(item_size, items), block, blocks.null_sink(8)
        )
        return _timed(symbols, graph.run)

    def on_air(block: Any) -> tuple[float, float]:
        source = SampleSource([bursts], Guard())
        return _timed(air_symbols, _graph(source, block, blocks.null_sink(8)).run)

    return {
        "mapper": lambda: fed(hmim_mapper(frame, "hmim-2.5"), 1, symbols * 5 // 2),
        "modulator": lambda: fed(modulator(frame, pulse), 8, symbols),
        "channel on the grid": lambda: fed(dd_channel(frame, pulse), 8, waveform),
        "channel off the grid": lambda: on_air(air_channel(SNR_DB)),
        "demodulator": lambda: fed(demodulator(frame, pulse), 8, waveform),
        "transmitter": lambda: _timed(
            air_symbols, _graph(_loaded_transmitter(), blocks.null_sink(8)).run
        ),
        "synchronizer": lambda: on_air(synchronizer()),
    }


def _array_stages() -> dict[str, Callable[[], tuple[float, float]]]:
    def over_frames(
        work: Callable[[sim.Replay], object], experiment: sim.Experiment
    ) -> Callable[[], tuple[float, float]]:
        frames = [sim.replay(experiment, EBN0_DB, index) for index in range(16)]
        return lambda: _timed(
            len(frames) * frames[0].heard.size, lambda: [work(frame) and None for frame in frames]
        )

    def detecting(algorithm: str) -> Callable[[], tuple[float, float]]:
        detector = Detector(Frame(), "hmim-2.5", algorithm)
        return over_frames(
            lambda f: detector.detect(f.heard, f.taps, f.noise_var), sim.Experiment(detector="auto")
        )

    estimator = ChannelEstimator(air_frame())
    piloted = sim.Experiment(detector="auto", on_grid=False, pilot_taps=air_frame().pilot_taps)
    return {
        "pilot estimator": over_frames(lambda f: estimator.estimate(f.heard), piloted),
        "detector sic-mmse": detecting("sic-mmse"),
        "detector auto": detecting("auto"),
    }


def _receive(
    chunks: Any, threads: int, take: Callable[[bytes], object] | None = None
) -> tuple[receiver, float]:
    source, block = SampleSource(chunks, Guard()), receiver(threads=threads)
    graph, sink = _graph(source, block), PacketSink(take or len, Guard())
    if take:
        graph.msg_connect(block, "pdus", sink, "pdus")
    start = time.perf_counter()
    with running(graph) as ended:
        ended.wait()
    return block, time.perf_counter() - start


def _latency(bursts: Samples, threads: int) -> float:
    """From a burst's last samples to its packet, with nothing else under way."""
    arrived, delays = threading.Event(), []

    def one_by_one() -> Iterator[Samples]:
        margin = 64  # the channel delays each burst a little
        for burst in np.split(bursts[margin : margin + 30 * len(bursts) // FRAMES], 30):
            yield burst[:-1024]
            time.sleep(0.005)
            arrived.clear()
            start = time.perf_counter()
            yield burst[-1024:]
            if arrived.wait(1):
                delays.append(time.perf_counter() - start)

    _receive(itertools.chain([bursts[:64]], one_by_one()), threads, lambda _: arrived.set())
    return statistics.median(delays)


def measure(seconds: float, threads: int) -> dict[str, Any]:
    bursts, counts = received_bursts(_loaded_transmitter(), SNR_DB), []

    def whole_receiver() -> tuple[float, float]:
        block, spent = _receive([bursts] * 3, threads)
        counts.append(block.counts().packets / (3 * FRAMES))
        return 3 * len(bursts) / Pulse().sps, spent

    stages = _stream_stages(bursts) | _array_stages() | {"receiver": whole_receiver}
    rates = {name: _rate(once, seconds) for name, once in stages.items()}
    return {
        "version": _core.version,
        "simd_path": _core.simd_path(),
        "threads": threads,
        "symbol_rate": SYMBOL_RATE,
        "stages": [
            {"stage": name, "symbols_per_second": rate, "real_time_factor": rate / SYMBOL_RATE}
            for name, rate in rates.items()
        ],
        "mcs": _speed_mcs.measure(seconds / 2, threads),
        "packet_delivery": statistics.mean(counts),
        "latency_ms": 1e3 * _latency(bursts, threads),
        "peak_memory_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        / (1e6 if sys.platform == "darwin" else 1e3),
    }
