# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to packets, piece by piece."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _core, _keywords
from .._checks import Samples
from ..phy._waveform import DEFAULT_PULSE, Frame, Pulse, core_frame, core_pulse
from ._air import DEFAULT_FRAME, MAX_ANTENNAS, SYMBOL_RATE, Air, air_frame, receiver_options
from ._clock import Clock, Mark
from ._reports import REPORT_KEYS, Packet, ReceiveCounts, Report
from ._tuning import Downconverter

# An array of another type, or one on disk, is converted in such pieces. Ctrl-C acts between them.
PIECE = 1 << 19


def as_rows(samples: ArrayLike) -> NDArray[Any]:
    """With a row for each antenna. Nothing is copied."""
    array = _checks.numeric("samples", samples, "iufc")
    if array.ndim not in (1, 2):
        raise ValueError(f"samples has shape {array.shape}; it must be (n,) or (antennas, n)")
    if array.dtype.kind != "c" and array.any():  # zeros may stand for silence
        raise ValueError(
            f"samples has the real dtype {array.dtype}, but IQ is complex; if I and Q take turns, "
            "give x[0::2] + 1j * x[1::2]"
        )
    rows = array if array.ndim == 2 else array[None]
    if not 1 <= len(rows) <= MAX_ANTENNAS:
        cure = "; give samples.T" * (1 <= rows.shape[1] <= MAX_ANTENNAS)
        raise ValueError(
            f"samples has shape {rows.shape}; it must be (antennas, n), with 1 to {MAX_ANTENNAS} "
            f"antennas{cure}"
        )
    return rows


def pieces_of(rows: NDArray[Any]) -> Iterator[Samples]:
    for first in range(0, rows.shape[1], PIECE):
        piece = _checks.samples("samples", rows[:, first : first + PIECE], checked=False)
        if not np.isfinite(piece.view(np.float32)).all():
            at = first + int(np.isfinite(piece).all(axis=0).argmin())
            raise ValueError(
                f"samples holds NaN or infinity, first at sample {at}; np.nan_to_num(samples, "
                "posinf=0, neginf=0) makes them silence, as the block does"
            )
        yield piece


class Receiver:
    """The `receiver` block with no flowgraph, and with its options.

    Samples may come at any `sample_rate`, with the signal `offset_hz` from their centre.
    `on_frame` is called with the report of every burst, good or bad. With `arrays`, reports have
    `taps` and `equalized`. No result depends on how the stream is cut, or on `threads`.
    """

    def __init__(
        self,
        frame: Frame = DEFAULT_FRAME,
        pulse: Pulse = DEFAULT_PULSE,
        symbol_rate: float = SYMBOL_RATE,
        detector: str = "auto",
        iterations: int = 10,
        refinements: int = 2,
        threads: int = 0,
        live: bool = False,
        antennas: int = 1,
        early_stop: bool | None = None,
        *,
        sample_rate: float | None = None,
        offset_hz: float = 0.0,
        arrays: bool = False,
        on_frame: Callable[[Report], object] | None = None,
    ) -> None:
        options = receiver_options(
            symbol_rate, detector, iterations, refinements, threads, live, antennas, early_stop
        )
        self._core = self._make_core(core_frame(frame), core_pulse(pulse), options)
        self._core.set_arrays(_checks.flag("arrays", arrays))
        self._air = air = Air(air_frame(frame), pulse, float(symbol_rate))
        self._antennas, self._waits, self._on_frame = int(antennas), not live, on_frame
        rate = air.sample_rate if sample_rate is None else sample_rate
        with _keywords.in_errors():
            self._converter = Downconverter(air, rate, offset_hz, self._antennas)
        self._clock, self.samples = Clock(rate), 0
        """Of this stream so far, at the receiver's own rate."""
        self._tap: Callable[[Samples], object] | None = None

    def _mark(self, mark: Mark) -> None:
        self._clock.marks.append(mark)

    def _make_core(self, *arguments: Any) -> _core.Receiver:
        return _core.Receiver(*arguments)

    def _annotate(self, report: dict[str, Any]) -> None:
        for key in report.keys() & {"sample", "samples"}:
            report[key] = round(report[key] * self._converter.ratio)
        if offsets := report.get("antenna_offsets"):
            report["antenna_offsets"] = tuple(round(n * self._converter.ratio) for n in offsets)
        if time := self._clock.at(report["sample"]):
            report["rx_time"] = time
        if "taps" in report:
            report["taps"] = report["taps"].reshape(self._air.frame.pilot_taps, -1)

    def _packets(self, bursts: list[tuple[dict[str, Any], list[bytes]]]) -> list[Packet]:
        packets = []
        for report, data in bursts:
            self._annotate(report)
            figures = {key: report[key] for key in report.keys() & REPORT_KEYS}
            if self._on_frame:
                self._on_frame(Report(**figures))
            packets += [Packet(data=each, **figures) for each in data]
        return packets

    def _feed(self, rows: Samples, wait: bool) -> list[Packet]:
        self.samples += rows.shape[1]
        if self._tap:
            self._tap(rows)
        return self._packets(self._core.push(rows, wait))

    def _push(self, rows: Samples, wait: bool) -> list[Packet]:
        """Unchecked. Without `wait`, bursts that are still being decoded come with a later call."""
        return self._feed(self._converter.push(rows), wait)

    def push(self, samples: ArrayLike) -> list[Packet]:
        """Takes shape (n,) or (antennas, n), and returns the packets that are now whole.

        The search works in blocks, so the last burst may need more samples, or `flush`.
        """
        rows = as_rows(samples)
        if len(rows) != self._antennas:
            raise ValueError(
                f"samples has shape {np.shape(samples)}, but this receiver has antennas="
                f"{self._antennas}; give a row for each"
            )
        return [packet for piece in pieces_of(rows) for packet in self._push(piece, self._waits)]

    def flush(self) -> list[Packet]:
        """The packets of all bursts that have come whole. The stream may go on."""
        return self._packets(self._core.flush())

    def finish(self) -> list[Packet]:
        """Ends the stream, and tries even a burst that is cut short. A new one may follow."""
        return self._end(interrupted=False)

    def _end(self, interrupted: bool) -> list[Packet]:
        packets = self._feed(self._converter.finish(), False)
        packets += self._packets(self._core.finish(interrupted))
        self.samples = 0
        return packets

    def counts(self) -> ReceiveCounts:
        return ReceiveCounts(*self._core.counts())
