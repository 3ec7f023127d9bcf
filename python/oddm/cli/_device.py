# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio in the flowgraph of oddm tx or oddm rx: opened, resampled to, watched and drained."""

from __future__ import annotations

import argparse
import contextlib
import functools
import math
import threading
import time
from collections.abc import Iterator
from typing import Any

from gnuradio import blocks, gr

from .. import _checks
from ..blocks._graphs import Guard, SampleSink
from ..blocks._resampler import resampler
from ..devices import Driver, Settings, Soapy, Uhd, _driver_log, configure, is_same_rate
from ..radio._guesses import Guess
from ..recordings._datatypes import datatype_named
from ._air import Air
from ._device_options import channels_of
from ._diagnosis import Input, Watch
from ._resampling import conversions

# The share of its sample rate that a device passes. A HackRF's filter is set to 0.75.
USABLE_BAND = 0.7
# gr-soapy and gr-uhd only log a stream's errors, so a device is given up when no sample moves.
STALL_SECONDS = 4.0
FLOOD_LINES, FLOOD_SECONDS = 1000, 0.5
START_SECONDS = 60.0
# How GNU Radio logs an exception that has ended a block's thread.
THREAD_ENDED = "thread_body_wrapper"
LATENCY_SECONDS = 0.3
# GNU Radio's own buffers hold a millisecond, which a busy computer often misses.
BUFFER_SAMPLES = 1 << 20
# Each call of a Python block is costly.
TAP_SAMPLES = 1 << 16


class DeviceLost(ValueError):
    pass


def _buffered(*chain: Any) -> tuple[Any, ...]:
    for block in chain:
        for port in range(block.output_signature().max_streams()):
            block.set_min_output_buffer(port, BUFFER_SAMPLES)
    return chain


class Device:
    def __init__(
        self, args: argparse.Namespace, air: Air, sending: bool, log: _driver_log.DriverLog
    ) -> None:
        self._air, self._sending, self._log = air, sending, log
        kind: type[Driver] = Uhd if args.soapy is None else Soapy
        address = args.uhd if args.soapy is None else args.soapy
        self._name = f"the {kind.name} device {_checks.brief(address)}"
        channels, lo_offset = channels_of(args, sending), args.lo_offset or 0.0
        # Where the signal lies in the device's stream.
        self._offset_hz = (0 if sending else args.offset_hz) - (0 if kind.shifts_lo else lo_offset)
        span = air.bandwidth + 2 * abs(self._offset_hz)
        settings = Settings(
            max(air.sample_rate, span / USABLE_BAND if self._offset_hz else 0)
            if args.sample_rate is None
            else _checks.positive("--sample-rate", args.sample_rate),
            _checks.positive("--freq", args.freq),
            lo_offset,
            args.gain,
            args.antenna,
            args.bandwidth,
            args.subdev,
            args.clock_source,
            args.time_source,
        )
        least_bandwidth = air.symbol_rate + 2 * abs(lo_offset - (0 if sending else args.offset_hz))
        if args.bandwidth is not None and args.bandwidth < least_bandwidth:
            raise ValueError(
                f"--bandwidth {args.bandwidth:g} would cut the signal; use {least_bandwidth:g} Hz "
                "or more"
            )
        try:
            self._driver, self.ports = kind.open(address, channels, sending)
            self.sample_rate = configure(self._driver, self.ports, settings)
        except ImportError as error:
            raise ValueError(f"this GNU Radio has no {kind.name} blocks: {error}") from None
        except (RuntimeError, ValueError, LookupError, TypeError) as error:
            cause = " ".join(str(error).split())
            raise ValueError(log.explain(f"{self._name} cannot be opened: {cause}")) from None
        # A receiver can do without the edges of the band, but a sender must not fold them over.
        if self.sample_rate < span - (0 if sending else air.bandwidth - air.symbol_rate):
            raise ValueError(
                f"{self._name} runs at {self.sample_rate:.9g} samples a second, and the signal "
                f"needs {span:.9g}; "
                + (
                    "raise --sample-rate"
                    if args.sample_rate
                    else "lower --symbol-rate at both ends"
                )
                + (", or use a smaller offset" if self._offset_hz else "")
            )
        log.read()
        log.relay()
        log.forget(log.lines)
        self._feeder: Any = None
        self._taps: list[SampleSink] = []
        self._asked_offset_hz = 0 if sending else args.offset_hz
        self._moved, self._idle_seconds, self._lines, self._checked = 0, 0.0, 0, time.monotonic()

    def connect_transmitter(self, graph: Any, block: Any) -> None:
        chain, air, sink = [block], self._air, self._driver.block
        if not is_same_rate(self.sample_rate, air.sample_rate):
            chain.append(resampler(air.sample_rate, self.sample_rate, air.bandwidth, limit=True))
        if self._offset_hz:
            chain.append(blocks.rotator_cc(2 * math.pi * self._offset_hz / self.sample_rate))
        graph.connect(*_buffered(*chain), (sink, self.ports[0]))
        self._feeder = chain[-1]
        # gr-soapy takes as much from every port as the first has, so silence must not lead.
        (silence,) = _buffered(blocks.multiply_const_cc(0))
        for port in range(self.ports[0]):
            graph.connect(*([self._feeder] if port == 0 else []), silence, (sink, port))

    def connect_receiver(self, graph: Any, block: Any, watch: Watch, guard: Guard) -> None:
        """Each chosen channel goes to an input of its own."""
        (source,) = _buffered(self._driver.block)
        for index, port in enumerate(self.ports):
            chain = conversions(self._air, self.sample_rate, self._offset_hz)
            graph.connect((source, port), *_buffered(*chain), (block, index))
            self._taps.append(SampleSink(functools.partial(watch.add, index), guard))
            self._taps[-1].set_output_multiple(TAP_SAMPLES)
            graph.connect((source, port), self._taps[-1])
        for port in set(self._driver.ports) - set(self.ports):
            graph.connect((source, port), blocks.null_sink(gr.sizeof_gr_complex))

    def as_input(self) -> Input:
        how = Guess(datatype_named("cf32"), self.sample_rate, self._offset_hz)
        return Input(how, self._asked_offset_hz)

    def start(self, graph: Any) -> None:
        """If a driver throws as its stream opens, GNU Radio's start() never returns."""
        errors: list[Exception] = []

        def start() -> None:
            try:
                graph.start()
            except Exception as error:
                errors.append(error)

        starter = threading.Thread(target=start, daemon=True)
        starter.start()
        deadline = time.monotonic() + START_SECONDS
        while starter.is_alive():
            starter.join(0.05)
            self._log.read()
            if self._log.has_said(THREAD_ENDED) or time.monotonic() > deadline:
                raise DeviceLost(self._log.explain(f"{self._name} does not start"))
        if errors:
            raise errors[0]

    def _samples(self) -> int:
        block = self._driver.block
        return int(block.nitems_read(0) if self._sending else block.nitems_written(0))

    def check(self) -> None:
        """Call this often. It raises DeviceLost once the stream has stalled."""
        now, moved = time.monotonic(), self._samples()
        # A pause of this whole program is not the device's fault.
        self._idle_seconds += min(now - self._checked, 0.25)
        self._checked = now
        self._log.read()
        if self._log.has_said(THREAD_ENDED):
            raise self._lost()
        if moved > self._moved or (self._sending and self._feeder.nitems_written(0) == moved):
            self._log.relay()
            self._log.forget(self._lines)
            self._moved, self._idle_seconds, self._lines = moved, 0.0, self._log.lines
            return
        is_flood = self._log.lines - self._lines > FLOOD_LINES
        if self._idle_seconds > (FLOOD_SECONDS if is_flood else STALL_SECONDS):
            raise self._lost()

    def _lost(self) -> DeviceLost:
        moved = self._samples()
        what = f"has stopped after {moved} samples" if moved else "does not stream"
        return DeviceLost(self._log.explain(f"{self._name} {what}; check its cable and power"))

    def push_out(self, block: Any, ended: threading.Event) -> None:
        """After the last burst is built: lets the zeros behind it fill the device's queue."""
        if self._driver.takes_bursts:
            return
        written = block.nitems_written(0) + block.burst_len
        goal = written * self.sample_rate / self._air.sample_rate + self._driver.queue_samples()
        while self._samples() < goal:
            if ended.wait(0.01):
                raise self._lost()
            self.check()

    def let_drain(self) -> None:
        """After the flowgraph has ended: gives queued bursts their time on the air."""
        if self._samples() < self._feeder.nitems_written(0):
            raise self._lost()
        if self._driver.takes_bursts:
            queued = min(self._samples(), self._driver.queue_samples())
            time.sleep(queued / self.sample_rate + LATENCY_SECONDS)


@contextlib.contextmanager
def opened(args: argparse.Namespace, air: Air, sending: bool) -> Iterator[Device]:
    with _driver_log.caught() as log:
        yield Device(args, air, sending, log)
