# SPDX-License-Identifier: GPL-3.0-or-later
"""When the frames of a run are due, and what it means if one comes at another time."""

from __future__ import annotations

import enum
import statistics
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from ._logs import Row

# By how much two sample clocks may differ, and by how much if most frames show it, as when a
# sample rate was given in round figures.
CLOCK_TOLERANCE, MOST_DRIFT = 2e-4, 2e-3
# In symbols: how far the mean delay moves without a fault, on one path and for each symbol of RMS
# delay spread. Two paths that fade in turn move it by twice their largest spread.
DELAY_TOLERANCE = 5
SPREAD_TOLERANCE = 2.5
# A file that begins again within this time is played in a loop, and no sender was started anew.
LOOP_PAUSE_S = 0.5
# After a longer pause it is a loop only if it is in step, and would be so by this chance at most.
MOST_CHANCE = 0.01


class Plan(NamedTuple):
    """What every frame of a run says of it."""

    seed: int
    frames: int
    """0 for a run without end."""
    period: int
    steps: int
    step_centi_db: int

    def power_db(self, number: int) -> float:
        return -(number % self.steps * self.step_centi_db) / 100


class Continuity(enum.IntEnum):
    """What a frame's own samples show, as in lib/measure/continuity.h."""

    STEADY = 0
    UNEVEN = 1
    SILENT = 2
    LATE = 3
    EARLY = 4


class Arrival(NamedTuple):
    """Of a frame that was measured. All times are in samples of the stream."""

    number: int
    sample: int
    """Where the receiver found it."""
    time: float
    """Where it begins by its mean delay, which is steadier."""
    spread: float
    continuity: Continuity


@dataclass
class Run:
    """The frames of a sender. Those of a file in a loop have an index that counts on."""

    plan: Plan
    shared: Row
    """The cells that all its rows have."""
    burst_len: int
    sps: int
    sample_rate: float
    last: Arrival
    index: int
    """Of the last frame that was measured."""
    lead: int
    """The samples before its first pass, if it is the first run."""
    passes_written: int = 1
    spread: float = 0.0
    """The largest so far."""
    pause: float | None = None
    """Between two passes, once that has been seen."""
    drifts: deque[float] = field(default_factory=lambda: deque(maxlen=15))
    """By what share each of the last frames came late."""

    @property
    def period(self) -> int:
        return self.plan.period * self.sps

    @property
    def pass_len(self) -> int:
        return self.plan.frames * self.period

    def split(self, index: int) -> tuple[int, int]:
        """The pass, from 0, and the frame's number."""
        return divmod(index, self.plan.frames) if self.plan.frames else (0, index)

    def due(self, index: int, anchor: int, time: float) -> float:
        """When a frame comes, if frame `anchor` came at `time`."""
        pauses = self.split(index)[0] - self.split(anchor)[0]
        return time + (index - anchor) * self.period + pauses * (self.pause or 0)

    def nearest(self, sample: float, anchor: int, time: float) -> int:
        """The index of the frame that is due nearest to `sample`."""
        if not self.pause:
            return anchor + round((sample - time) / self.period)
        first = anchor - self.split(anchor)[1]
        elapsed = sample - self.due(first, anchor, time) + (self.period + self.pause) / 2
        passes, within = divmod(elapsed, self.pass_len + self.pause)
        number = min(max(int((within - self.pause / 2) // self.period), 0), self.plan.frames - 1)
        return first + int(passes) * self.plan.frames + number

    def tolerance(self, elapsed: float) -> float:
        delay = DELAY_TOLERANCE * self.sps + SPREAD_TOLERANCE * self.spread
        drift = abs(statistics.median(self.drifts)) if len(self.drifts) >= 3 else 0
        return max(CLOCK_TOLERANCE, 1.5 * drift) * abs(elapsed) + delay

    def place(self, frame: Arrival) -> tuple[int, float] | None:
        """The index of the next frame that was measured, and by how much it is late.

        None if its sender has started again.
        """
        if frame.continuity <= Continuity.UNEVEN:
            self.spread = max(self.spread, frame.spread)
        elapsed, count = frame.time - self.last.time, self.plan.frames
        tolerance, least = self.tolerance(elapsed), int(frame.number <= self.last.number)
        index = self.index + frame.number - self.last.number
        late = frame.time - self.due(index, self.index, self.last.time)
        if abs(late) < MOST_DRIFT * elapsed:
            self.drifts.append(late / elapsed)
        if not count:
            return None if least else (index, late * (abs(late) > tolerance))
        length, longest = self.pass_len + (self.pause or 0), LOOP_PAUSE_S * self.sample_rate
        passes = max(round(late / length), least)
        is_telling = passes == least or late < longest or 2 * tolerance < MOST_CHANCE * length
        if is_telling and abs(late - passes * length) <= tolerance:
            if passes:
                self.pause = self.pause or 0
            return index + passes * count, 0
        slip = late - least * length
        if least and abs(slip) > longest:
            return None
        # Where frames are missing too, a long pause may hold passes that were lost.
        is_plain = index + count == self.index + 1 or late < 2 * self.pass_len
        if least and is_plain and late > self.pass_len - tolerance:
            slip, self.pause = 0 if self.pause is None else slip, max(late - self.pass_len, 0)
        return index + least * count, slip
