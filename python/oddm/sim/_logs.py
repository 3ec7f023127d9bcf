# SPDX-License-Identifier: GPL-3.0-or-later
"""Logs of test frames, opened beside the results of sweeps."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..io import _text
from ..measuring import _logs
from ..measuring._tally import Step, Tally
from ._results import results_of


@dataclass(frozen=True)
class Log:
    """A log of `oddm rx --measure`, summed up for each run and power step."""

    name: str
    steps: tuple[Step, ...]
    """Those in which a frame was measured, which alone have an SNR. Each has `.snr_db`, and the
    `ErrorCounts` `.detected`, `.decoded` and `.packets`."""

    def records(self) -> list[dict[str, Any]]:
        """The steps, as `oddm rx --json` prints them."""
        return [step.record() for step in self.steps]


def _log(path: Path, text: str) -> Log:
    tally = Tally()
    for row in _logs.rows_of(text):
        tally.add(row)
    points = tally.points
    steps = tuple(step for step in points if step.detected.frames)
    if not steps:
        raise ValueError("it holds no test frame that was measured")
    if silent := len(points) - len(steps):
        warnings.warn(
            f"{path}: {silent} power steps lost every frame, so they have no SNR and are not drawn",
            stacklevel=1,
        )
    return Log(path.name, steps)


def load(path: str | os.PathLike[str]) -> Any:
    """A `Result` from a result file, a list of them if options were varied, or a `Log` from a log.

    Rates and intervals are computed again from the counts.
    """
    with _text.blaming(path):
        text = _text.read_text(Path(path), _logs.MAX_FILE_BYTES)
        if _logs.is_log(text):
            return _log(Path(path), text)
        results = results_of(text)
    return results if results[0].varied or len(results) > 1 else results[0]
