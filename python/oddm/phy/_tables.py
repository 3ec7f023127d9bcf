# SPDX-License-Identifier: GPL-3.0-or-later
"""The core's tables of detectors, codes and waveforms, from which help and checks follow."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from .. import _checks, _core


class Entry(Protocol):
    @property
    def about(self) -> str: ...


class DetectorEntry(NamedTuple):
    about: str
    stops_early: bool
    takes_priors: bool
    tiny_frames: bool
    needs_truth: bool


class CodeEntry(NamedTuple):
    about: str


class WaveformEntry(NamedTuple):
    about: str
    pulse: str


ALL_DETECTORS = {row[0]: DetectorEntry(*row[1:]) for row in _core.detectors()}
DETECTORS = {name: entry for name, entry in ALL_DETECTORS.items() if not entry.needs_truth}
CODES = {name: CodeEntry(about) for name, about in _core.codes()}
WAVEFORMS = {row[0]: WaveformEntry(*row[1:]) for row in _core.waveforms()}
PULSE_SHAPES = tuple(entry.pulse for entry in WAVEFORMS.values() if entry.pulse != "none")


def described(table: Mapping[str, Entry]) -> str:
    """For an option's help."""
    return "; ".join(f"{name}: {entry.about}" for name, entry in table.items())


def stops_early(detector: object) -> bool:
    """Whether a detector does so unless told not to."""
    return any(entry.stops_early for name, entry in ALL_DETECTORS.items() if name == detector)


def code_name(code: str | None) -> str:
    name = str(code).strip().lower()
    if name.startswith("ldpc-"):
        return _core.code_name(name.encode("ascii", "replace").decode())
    return _checks.choice("code", code, CODES)
