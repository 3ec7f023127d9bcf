# SPDX-License-Identifier: GPL-3.0-or-later
"""A device's time, counted on from the samples that it has stamped."""

from __future__ import annotations

import collections
from typing import NamedTuple

Time = tuple[int, float]
"""Whole seconds and a fraction, for one float would be 0.2 µs coarse at Unix times."""

# A burst may seem to start this many samples before the gap that it follows.
START_MARGIN = 128
MOST_MARKS = 1 << 14


class Mark(NamedTuple):
    """What a device says of a sample."""

    sample: int
    time: Time | None
    follows_gap: bool = False
    lost: int | None = None
    """The samples in that gap, if the device's time tells."""


class Clock:
    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self.marks: collections.deque[Mark] = collections.deque(maxlen=MOST_MARKS)

    def at(self, sample: float) -> Time | None:
        marks = reversed(self.marks.copy())  # a receiver's threads may ask
        last = next((mark for mark in marks if mark.sample <= sample + START_MARGIN), None)
        if last is None or last.time is None:
            return None
        whole, fraction = divmod(last.time[1] + (sample - last.sample) / self._sample_rate, 1)
        return last.time[0] + int(whole), fraction
