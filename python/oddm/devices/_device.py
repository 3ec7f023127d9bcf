# SPDX-License-Identifier: GPL-3.0-or-later
"""One direction of a radio: opened, set, started and watched."""

from __future__ import annotations

import collections
import contextlib
import threading
import time
from collections.abc import Iterator
from typing import Any

from gnuradio import gr

from .. import _checks
from ..blocks._graphs import running
from ..radio._air import Air
from ._driver_log import DriverLog
from ._drivers import Driver, Soapy, Uhd
from ._rates import rate_for
from ._settings import Settings, configure, read_back

# gr-soapy and gr-uhd only log a stream's errors, so a device is given up when no sample moves.
STALL_SECONDS = 4.0
FLOOD_LINES, FLOOD_SECONDS = 1000, 0.5
START_SECONDS = 60.0
CHECK_SECONDS = 0.05
# How GNU Radio logs an exception that has ended a block's thread.
THREAD_ENDED = "thread_body_wrapper"
# GNU Radio's own buffers hold a millisecond, which a busy computer often misses.
BUFFER_SAMPLES = 1 << 20


class DeviceLost(ValueError):
    pass


def buffered(block: Any) -> Any:
    for port in range(block.output_signature().max_streams()):
        block.set_min_output_buffer(port, BUFFER_SAMPLES)
    return block


class Device:
    def __init__(self, settings: Settings, air: Air, sending: bool, log: DriverLog) -> None:
        kind: type[Driver] = Soapy if settings.is_soapy else Uhd
        self._name = f"the {kind.name} device {_checks.brief(settings.address)}"
        self._settings, self._sending, self._log = settings, sending, log
        self.offset_hz = settings.offset_hz - (0 if kind.shifts_lo else settings.lo_offset)
        """Where the signal lies in the device's stream."""
        least_bandwidth = air.symbol_rate + 2 * abs(settings.lo_offset - settings.offset_hz)
        if settings.bandwidth is not None and settings.bandwidth < least_bandwidth:
            raise ValueError(
                f"--bandwidth {settings.bandwidth:g} would cut the signal; use "
                f"{least_bandwidth:g} Hz or more"
            )
        with self._explained("cannot be opened"):
            self.driver, self.ports = kind.open(settings.address, settings.channels, sending)
            self.sample_rate = configure(
                self.driver,
                self.ports,
                settings,
                lambda: rate_for(self.driver, air, self.offset_hz, settings.sample_rate),
            )
        log.read()
        log.relay()
        log.forget(log.lines)
        self.graph = gr.top_block()
        self.faults: collections.Counter[str] = collections.Counter()
        """The overflows, underflows and the like that the driver has told of."""
        self._moved, self._idle_seconds, self._lines, self._checked = 0, 0.0, 0, time.monotonic()

    @contextlib.contextmanager
    def _explained(self, fault: str) -> Iterator[None]:
        try:
            yield
        except ImportError as error:
            raise ValueError(f"this GNU Radio has no blocks for {self._name}: {error}") from None
        except (RuntimeError, ValueError, LookupError, TypeError) as error:
            cause = " ".join(str(error).split())
            raise ValueError(self._log.explain(f"{self._name} {fault}: {cause}")) from None

    def _start(self, graph: Any) -> None:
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

    @contextlib.contextmanager
    def streaming(self, closing: threading.Event) -> Iterator[None]:
        """Sets `closing` before it stops the flowgraph, whose Python blocks may be waiting."""
        with running(self.graph, self._start):
            try:
                # Opening a stream, or the other direction, can change what was set.
                with self._explained("has not kept its settings"):
                    read_back(self.driver, self.ports, self._settings, self.sample_rate)
                self._checked = time.monotonic()
                yield
            finally:
                closing.set()

    def samples(self) -> int:
        block = self.driver.block
        return int(block.nitems_read(0) if self._sending else block.nitems_written(0))

    def check(self, is_idle: bool = False) -> None:
        """Call this often. It raises DeviceLost once the stream has stalled."""
        now = time.monotonic()
        if now < self._checked + CHECK_SECONDS:
            return
        # A pause of this whole program is not the device's fault.
        self._idle_seconds += min(now - self._checked, 0.25)
        self._checked, moved = now, self.samples()
        self._log.read()
        if self._log.has_said(THREAD_ENDED):
            raise self._lost()
        if moved > self._moved or is_idle:
            self._log.relay()
            self._log.forget(self._lines)
            self._moved, self._idle_seconds, self._lines = moved, 0.0, self._log.lines
            return
        is_flood = self._log.lines - self._lines > FLOOD_LINES
        if self._idle_seconds > (FLOOD_SECONDS if is_flood else STALL_SECONDS):
            raise self._lost()

    def _lost(self) -> DeviceLost:
        moved = self.samples()
        what = f"has stopped after {moved} samples" if moved else "does not stream"
        return DeviceLost(self._log.explain(f"{self._name} {what}; check its cable and power"))

    def count_marks(self, mark: str, fault: str) -> int:
        """gr-soapy tells of a fault only by printing a mark. Returns how many are new."""
        count = self._log.take_marks(mark)
        self.faults += {fault: count}
        return count

    def fault_line(self, meaning: str) -> str | None:
        counted = " and ".join(f"{n} {name}{'s' * (n > 1)}" for name, n in self.faults.items())
        cure = "lower --symbol-rate at both ends, or close other programs"
        return f"{self._name} had {counted}, so {meaning}; {cure}" if counted else None
