# SPDX-License-Identifier: GPL-3.0-or-later
"""What makes a receiver measure test frames, be it a block or one with no flowgraph."""

from __future__ import annotations

from typing import Any

from .. import _core
from .._checks import Samples
from ..phy._own_detector import OwnDetector, is_own, with_priors
from ..phy._plugins import Plugin, as_plugin
from ..phy._schemes import Scheme, Table
from ..phy._waveform import Frame, Pulse
from ..radio._clock import Clock, Mark
from ..radio._receiving import Receiver
from ..radio._reports import Packet
from ._bench import Bench
from ._test_run import any_scheme


class Meter:
    def _prepare(
        self,
        frame: Frame,
        pulse: Pulse,
        symbol_rate: float,
        detector: str | OwnDetector,
        scheme: Scheme | str | None,
        antennas: int,
    ) -> tuple[str, tuple[Any, Any]]:
        """Returns the receiver's own detector, and the core's arguments for the user's parts."""
        own: Plugin | None = as_plugin(detector) if is_own(detector) else None
        table = None if scheme is None else any_scheme(scheme)
        if not (table is None or isinstance(table, Table)):
            raise ValueError(f"the receiver learns {table.name} from the air; give only a table")
        cells = {
            "antennas": antennas,
            "detector": str(own or str(detector).strip().lower()),
            "detector_sha256": own.sha256 if own else "",
            "oddm_version": _core.version,
        }
        self._bench = bench = Bench(frame, pulse, symbol_rate, table, cells)

        def make_own(cp_len: int, name: str) -> Any:
            return with_priors(own, Frame(frame.m, frame.n, cp_len), bench.scheme(name))

        return "auto" if own else str(detector), (own and make_own, table._core if table else None)

    def measured(self) -> dict[str, Any]:
        """The counts so far, as `oddm rx --json` prints them.

        If your detector or a file has failed, it raises that error.
        """
        return self._bench.record()

    def status(self) -> str:
        """The main counts so far, as one line."""
        return self._bench.status()


class MeasuringReceiver(Meter, Receiver):
    """It writes no file until `_bench` is opened."""

    def __init__(
        self,
        frame: Frame,
        pulse: Pulse,
        symbol_rate: float,
        detector: str | OwnDetector = "auto",
        scheme: Scheme | str | None = None,
        antennas: int = 1,
        **options: Any,
    ) -> None:
        name, self._parts = self._prepare(frame, pulse, symbol_rate, detector, scheme, antennas)
        self._own_clock = Clock(symbol_rate * pulse.sps)
        super().__init__(frame, pulse, symbol_rate, name, antennas=antennas, **options)

    def _make_core(self, *arguments: Any) -> _core.Receiver:
        bench, clock = self._bench, self._own_clock  # the core must not hold its holder

        def take(report: dict[str, Any], *findings: Any) -> None:
            time = clock.at(report["sample"])
            bench.take(report | ({"rx_time": time} if time else {}), *findings)

        return _core.Receiver(*arguments, *self._parts, take, bench.finish)

    def _feed(self, rows: Samples, wait: bool) -> list[Packet]:
        self._bench.scan(rows)
        return super()._feed(rows, wait)

    def _mark(self, mark: Mark) -> None:
        super()._mark(mark)
        self._own_clock.marks.append(
            mark._replace(sample=round(mark.sample / self._converter.ratio))
        )
