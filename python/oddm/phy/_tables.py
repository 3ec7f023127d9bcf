# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of detectors, codes, waveforms and estimators, from which help and checks follow."""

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


class About(NamedTuple):
    about: str


ALL_DETECTORS = {row[0]: DetectorEntry(*row[1:]) for row in _core.detectors()}
DETECTORS = {name: entry for name, entry in ALL_DETECTORS.items() if not entry.needs_truth}
CODES = {name: About(about) for name, about in _core.codes()}
WAVEFORMS = {
    "oddm": About("delay-Doppler, with a root-raised-cosine pulse"),
    "otfs": About("delay-Doppler, with a rectangular pulse"),
    "ofdm": About("CP-OFDM"),
    "afdm": About("affine frequency division multiplexing"),
    "ocdm": About("orthogonal chirps"),
    "otsm": About("delay-sequency, by the Walsh-Hadamard transform"),
    "sc": About("single carrier"),
}
ESTIMATORS = {
    "embedded": About("an impulse pilot with a guard and a threshold (Raviteja et al., 2019)"),
    "sparse": About("paths off the grid from that pilot, by greedy search with Newton steps"),
}
PULSE_SHAPES = ("rrc", "rectangular")
# Those that need no more of a waveform than that it is unitary.
ANY_WAVEFORM = ("auto", "lmmse", "lmmse-map")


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
