# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds where a recorder has put zeros in place of the samples that it lost."""

from __future__ import annotations

import bisect
import collections

import numpy as np

from .._checks import Floats, Samples

LEAST_ZEROS = 32
MOST_KEPT = 10_000
BEFORE = 64


def _stops_at_once(power: Floats) -> bool:
    """A pulse's tail dies away instead, and noise below one step of the converter has zeros."""
    return bool(
        len(power) == BEFORE and power[-16:].all() and power[-8:].mean() > power.mean() / 10
    )


class Zeros:
    def __init__(self) -> None:
        self.stretches: collections.deque[list[int]] = collections.deque(maxlen=MOST_KEPT)
        """The first sample of each, and the one after its last."""
        self._held, self._end = np.zeros(0, np.float32), 0

    def push(self, rows: Samples) -> None:
        """With a row for each antenna."""
        power = np.concatenate([self._held, np.abs(rows).max(axis=0, initial=0) ** 2])
        self._end += rows.shape[1]
        first = self._end - len(power)
        self._held = power[-(BEFORE + LEAST_ZEROS) :]
        edges = np.flatnonzero(np.diff(power == 0, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in edges[edges[:, 1] - edges[:, 0] >= LEAST_ZEROS].tolist():
            if self.stretches and self.stretches[-1][1] > first + start:
                self.stretches[-1][1] = max(self.stretches[-1][1], first + stop)
            elif _stops_at_once(power[max(start - BEFORE, 0) : start]):
                self.stretches.append([first + start, first + stop])

    def lie_within(self, start: float, stop: float) -> bool:
        at = bisect.bisect(self.stretches, stop - LEAST_ZEROS, key=lambda stretch: stretch[0])
        return at > 0 and self.stretches[at - 1][1] >= start + LEAST_ZEROS
