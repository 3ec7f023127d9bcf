# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver that measures test frames."""

from __future__ import annotations

import os
from pathlib import Path

from ... import _checks, _core
from ...measuring._bench import check_files
from ...measuring._meter import Meter
from ...phy._own_detector import OwnDetector
from ...phy._schemes import Scheme
from ...phy._waveform import DEFAULT_PULSE, Frame, Pulse, core_frame, core_pulse
from ...radio._air import DEFAULT_FRAME, SYMBOL_RATE, receiver_options
from ...radio._reports import ReceiveCounts


def _path(name: str | os.PathLike[str] | None) -> Path | None:
    return Path(name).expanduser() if name else None


class measuring_receiver(Meter, _core.receiver):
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
        link = core_frame(frame), core_pulse(pulse)
        name, parts = self._prepare(frame, pulse, symbol_rate, detector, scheme, antennas)
        options = receiver_options(
            symbol_rate, name, iterations, refinements, threads, live, antennas, None
        )
        super().__init__(*link, options, *parts, self._bench.take, self._bench.finish)
        self._bench.open(_path(log), _path(channels))

    def counts(self) -> ReceiveCounts:
        """Of the receiver itself, which knows nothing of test frames."""
        return ReceiveCounts(*self._counts())
