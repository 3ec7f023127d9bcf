# SPDX-License-Identifier: GPL-3.0-or-later
"""Accounts for every frame that was sent, whether it came or not."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ._logs import OTHER, Row

# A longer stretch of frames gets one row for each power step.
MOST_ROWS = 20_000
MOST_PENDING = 5_000
# By how much two sample clocks may differ, and by how many symbols a burst's path may.
CLOCK_TOLERANCE = 2e-4
DELAY_TOLERANCE = 40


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


@dataclass
class Run:
    plan: Plan
    shared: Row
    """The cells that all its rows have."""
    burst_len: int
    number: int = -1
    """Of the last frame that was measured, like `sample`."""
    sample: int = 0


class Ledger:
    """Takes bursts in the order of the stream, and gives `write` a row for each frame."""

    def __init__(self, write: Callable[[Row], None], sps: int, sample_rate: float) -> None:
        self._write, self._sps, self._sample_rate = write, sps, sample_rate
        self._runs: dict[object, Run] = {}
        self._run_count = 0
        self._pending: list[Row] = []
        """Bursts that may be frames of a run. The next frame that is measured will tell."""
        self._suspect: tuple[Run, Row] | None = None

    def _put(self, run: Run | None, row: Row) -> None:
        if run:
            row = {"frames": 1, "power_db": run.plan.power_db(row["frame"])} | row | run.shared
        self._write(row | {"time_s": row["sample"] / self._sample_rate})

    def add_unknown(self, row: Row) -> None:
        """A burst that was not measured. Its status says what it is, if it is a test frame."""
        self._pending.append(row)
        if len(self._pending) > MOST_PENDING or (row["status"] == OTHER and not self._runs):
            self._release(len(self._pending) if row["status"] == OTHER else 1)

    def _release(self, count: int) -> None:
        for row in self._pending[:count]:
            self._put(None, row | {"status": OTHER})
        del self._pending[:count]

    def add_measured(
        self, plan: Plan, shared: Row, burst_len: int, row: Row, is_suspect: bool
    ) -> Run | None:
        """Returns its run, or None for a frame that has been counted already.

        A suspect frame ends worse than it begins. If the next one is then out of step, samples
        were lost within it, and its errors are not the channel's.
        """
        key, number, sample = (plan, *shared.values()), row["frame"], row["sample"]
        run, period = self._runs.get(key), plan.period * self._sps
        if run and number == run.number and sample - run.sample < burst_len / 2:
            self.add_unknown({"status": OTHER, "sample": sample})  # a late echo
            return None
        if run and number <= run.number:
            self._end(self._runs.pop(key), sample)
            run = None
        if run:
            due = (number - run.number) * period
            slip = abs(sample - run.sample - due)
            self._settle(slip > CLOCK_TOLERANCE * due + DELAY_TOLERANCE * self._sps)
            pace = (sample - run.sample) / (number - run.number)
            self._fill(run, range(run.number + 1, number), run.number, run.sample, pace, sample)
        else:
            self._settle(False)
            self._run_count += 1
            run = self._runs[key] = Run(plan, shared | {"run": self._run_count}, burst_len)
            first = min(number, max(0, number - (sample + burst_len // 8) // period))
            if plan.frames:
                self._lose(run, range(first), "outside", number, sample, period)
            self._fill(run, range(first, number), number, sample, period, sample)
        run.number, run.sample = number, sample
        if is_suspect:
            self._suspect = run, row
        else:
            self._put(run, row)
        return run

    def _settle(self, is_cut: bool) -> None:
        if self._suspect:
            (run, row), self._suspect = self._suspect, None
            self._put(run, as_cut(row) if is_cut else row)

    def _lose(
        self, run: Run, numbers: range, status: str, anchor: int, sample: int, pace: float
    ) -> None:
        steps = run.plan.steps if len(numbers) > MOST_ROWS else len(numbers)
        for i, number in enumerate(numbers[:steps]):
            place = round(sample + (number - anchor) * pace)
            row = {"frame": number, "status": status, "sample": place}
            self._put(run, row | {"frames": len(numbers[i::steps])})

    def _fill(
        self, run: Run, numbers: range, anchor: int, sample: int, pace: float, end: float
    ) -> None:
        """Frames that were not measured, with the bursts before `end` that lie where they do."""
        first = numbers.start
        while self._pending and self._pending[0]["sample"] < end:
            row = self._pending.pop(0)
            place = anchor + (row["sample"] - sample) / max(pace, 1)
            number = round(place)
            if (
                row["status"] != OTHER
                and first <= number < numbers.stop
                and (abs(place - number) < 0.25)
            ):
                self._lose(run, range(first, number), "missed", anchor, sample, pace)
                self._put(run, row | {"frame": number})
                first = number + 1
            else:
                self._put(None, row | {"status": OTHER})
        self._lose(run, range(first, numbers.stop), "missed", anchor, sample, pace)

    def _end(self, run: Run, end: int) -> None:
        self._settle(False)
        period, count = run.plan.period * self._sps, run.plan.frames
        room = end + DELAY_TOLERANCE * self._sps - run.sample - run.burst_len
        heard = run.number + 1 + max(0, room // period)
        last = min(heard, count) if count else heard
        self._fill(run, range(run.number + 1, last), run.number, run.sample, period, end)
        self._lose(run, range(last, count), "outside", run.number, run.sample, period)

    def finish(self, samples: int) -> None:
        """At the end of a stream of so many samples."""
        for run in reversed(self._runs.values()):
            self._end(run, samples)
        self._runs.clear()
        self._release(len(self._pending))

    def samples_due(self) -> int | None:
        """Where in the stream all runs so far will have ended. None if that is not known."""
        runs = list(self._runs.values())
        if not runs or not all(run.plan.frames for run in runs):
            return None
        return max(
            run.sample + (run.plan.frames - run.number) * run.plan.period * self._sps
            for run in runs
        )


def as_cut(row: Row) -> Row:
    kept = ("frame", "sample", "rx_time", "level_db", "receiver_snr_db")
    return {name: row.get(name) for name in kept} | {"status": "cut"}
