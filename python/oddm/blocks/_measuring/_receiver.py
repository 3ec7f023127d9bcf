# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver that measures test frames."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ... import _checks, _core
from ...measuring._bench import Bench, check_files
from ...phy._detector import core_options
from ...phy._own_detector import OwnDetector, is_own, with_priors
from ...phy._plugins import Plugin, as_plugin
from ...phy._schemes import Scheme, Table
from ...phy._waveform import DEFAULT_PULSE, Frame, Pulse, core_frame, core_pulse
from .._radio import DEFAULT_FRAME, SYMBOL_RATE, ReceiveCounts
from ._transmitter import any_scheme


def _path(name: str | os.PathLike[str] | None) -> Path | None:
    return Path(name).expanduser() if name else None


class measuring_receiver(_core.receiver):
    """A `receiver` that also measures test frames, and accounts for those that do not come.

    It writes a CSV row for each frame to `log`, and each frame's channel to the NumPy file
    `channels`. Both must be new unless `force`. `detector` may be a class of your own, or its name
    as "mine.py:Mine". `scheme` is needed only if the sender's is a table.

    When a `live` one is overloaded it drops frames, and counts them. It never cuts iterations.
    """

    def __init__(
        self,
        frame: Frame = DEFAULT_FRAME,
        pulse: Pulse = DEFAULT_PULSE,
        symbol_rate: float = SYMBOL_RATE,
        *,
        log: str | os.PathLike[str] | None = None,
        channels: str | os.PathLike[str] | None = None,
        force: bool = False,
        detector: str | OwnDetector = "auto",
        scheme: Scheme | str | None = None,
        iterations: int = 10,
        refinements: int = 2,
        threads: int = 0,
        live: bool = False,
        antennas: int = 1,
    ) -> None:
        check_files(_path(log), _path(channels), _checks.flag("force", force))
        own: Plugin | None = as_plugin(detector) if is_own(detector) else None
        table = None if scheme is None else any_scheme(scheme)
        if not (table is None or isinstance(table, Table)):
            raise ValueError(f"the receiver learns {table.name} from the air; give only a table")
        options = _core.ReceiverOptions(
            core_options("auto" if own else str(detector), iterations, None),
            _checks.integer("refinements", refinements),
            _checks.real("symbol_rate", symbol_rate),
            _checks.integer("threads", threads),
            _checks.flag("live", live),
            _checks.integer("antennas", antennas),
        )
        cells = {
            "antennas": antennas,
            "detector": str(own or detector.strip().lower()),  # type: ignore[union-attr]
            "detector_sha256": own.sha256 if own else "",
            "oddm_version": _core.version,
        }
        link = core_frame(frame), core_pulse(pulse)
        self._bench = bench = Bench(frame, pulse, symbol_rate, table, cells)

        def make_own(cp_len: int, name: str) -> Any:
            return with_priors(own, Frame(frame.m, frame.n, cp_len), bench.scheme(name))

        core_table = table._core if table else None
        super().__init__(*link, options, own and make_own, core_table, bench.take, bench.finish)
        bench.open(_path(log), _path(channels))

    def counts(self) -> ReceiveCounts:
        """Of the receiver itself, which knows nothing of test frames."""
        return ReceiveCounts(*self._counts())

    def measured(self) -> dict[str, Any]:
        """The counts so far, as `oddm rx --json` prints them.

        If your detector or a file has failed, it raises that error.
        """
        return self._bench.record()

    def status(self) -> str:
        """The main counts so far, as one line."""
        return self._bench.status()
