# SPDX-License-Identifier: GPL-3.0-or-later
"""What every kind of link does with numbered frames."""

from __future__ import annotations

import abc
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Bits, Samples
from ..phy._own_detector import OwnDetection

ANTENNA_SEED_STEP = 0xD1B54A32D192ED03


def antenna_seeds(seed: int, antennas: int) -> list[int]:
    """As in lib/sim/link.cc, so that every link meets the same paths."""
    return [(seed + antenna * ANTENNA_SEED_STEP) % 2**64 for antenna in range(antennas)]


@dataclass(frozen=True, eq=False)
class Replay:
    """One frame of a sweep. `heard`, `taps` and `noise_var` are what the detector was given.

    With the OFDM waveform, `heard` and `taps` are the received grid and its gains, each of shape
    (subcarriers, symbols). With the radio, `heard` is its samples, `taps` is empty, and so is
    `decided` if the packet was lost. With several antennas, the fields from `paths` to
    `true_taps` have one entry for each.
    """

    bits: Bits
    decided: Bits
    paths: list[Any]
    """Of `Path`."""
    heard: Samples
    taps: Samples
    noise_var: Any
    true_taps: Samples | None = None
    """Of the shape of `taps`, and with the same offset. None for the radio."""
    tap_offset: int = 0
    """The tap at which a delay of 0 lies. The delays of `paths` include it."""


class Transmission(NamedTuple):
    """A frame before its receiver. All but `sent` have a first axis of antennas."""

    sent: Samples
    paths: Sequence[Any]
    received: Samples
    taps: Samples
    noise_vars: Sequence[float]


class Outcomes(NamedTuple):
    """Frames are the first axis."""

    errors: NDArray[np.int32]
    converged: Bits
    tap_energies: NDArray[np.float64]
    """Σ|ĝ - g|² and Σ|g|², or zeros if nothing was estimated."""


def alike(*taps: Any) -> list[Any]:
    """With zeros after the shorter ones."""
    most = max(own.shape[-2] for own in taps)
    return [
        x if x.shape[-2] == most else np.insert(x, [x.shape[-2]] * (most - x.shape[-2]), 0, -2)
        for x in taps
    ]


def tap_energies(estimated: Any, true: Any) -> tuple[float, float]:
    error = np.subtract(*alike(estimated, true))
    return float(np.sum(abs(error) ** 2, dtype=float)), float(np.sum(abs(true) ** 2, dtype=float))


class Runner(abc.ABC):
    """A frame depends on the seed and its number alone. `snr_db` is Es/N0."""

    own: OwnDetection | None = None
    parts: Sequence[Any] = ()
    """The objects of the user's own parts."""
    batch_frames = 1
    """How many the user's detector takes at once."""
    tap_offset = 0

    @abc.abstractmethod
    def message_bits(self) -> int: ...

    @abc.abstractmethod
    def waveform(self, seed: int, index: int, sps: int) -> tuple[Any, int, int]:
        """What is sent, its samples a symbol, and the samples of each of the pulse's tails."""

    @abc.abstractmethod
    def _run_frame(self, seed: int, index: int, snr_db: float) -> tuple[int, float, float]:
        """The bit errors, and the two energies of `Outcomes`."""

    @abc.abstractmethod
    def last_frame(self) -> Replay:
        """With an axis of antennas, even for one."""

    def _run(self, seed: int, first: int, count: int, snr_db: float) -> Outcomes:
        found = np.array([self._run_frame(seed, first + i, snr_db) for i in range(count)])
        return Outcomes(found[:, 0].astype(np.int32), np.ones(count, np.uint8), found[:, 1:])

    def run(self, seed: int, first: int, count: int, snr_db: float) -> Outcomes:
        if self.own is None or self.batch_frames == 1:
            return self._run(seed, first, count, snr_db)
        batches = []
        for start in range(first, first + count, self.batch_frames):
            frames = seed, start, min(self.batch_frames, first + count - start), snr_db
            with self.own.collecting():
                self._run(*frames)
            batches.append(self._run(*frames))
        return Outcomes(*map(np.concatenate, zip(*batches)))
