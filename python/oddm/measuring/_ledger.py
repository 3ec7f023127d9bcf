# SPDX-License-Identifier: GPL-3.0-or-later
"""Accounts for every frame that was sent, whether it came or not, and for whose fault that was."""

from __future__ import annotations

import math
from collections.abc import Callable

from ._logs import OTHER, SET_ASIDE, Row
from ._runs import Arrival, Continuity, Plan, Run
from ._zeros import Zeros

# A longer stretch of frames gets one row for each power step.
MOST_ROWS = 20_000
MOST_PENDING = 5_000
# In symbols: by how much the place of a burst that could not be measured may be in error.
PLACE_TOLERANCE = 40
CAUSES = {Continuity.SILENT: "dropout", Continuity.LATE: "underflow", Continuity.EARLY: "overflow"}

Anchor = tuple[int, float]
"""A frame's index, and its sample."""


def _cause(slip: float) -> str | None:
    return "underflow" if slip > 0 else "overflow" if slip < 0 else None


def _as_cut(row: Row, cause: str) -> Row:
    kept = ("sample", "rx_time", "level_db", "receiver_snr_db")
    return {name: row.get(name) for name in kept} | {"status": "cut", "cause": cause}


class Ledger:
    """Takes bursts in the order of the stream, and gives `write` a row for each frame.

    A fade leaves the frames after it in step. If they are out of step, the stream has slipped:
    samples were lost in an overflow, or put in by an underflow. What the slip can have hit is set
    aside, and the rest is the air's.
    """

    def __init__(self, write: Callable[[Row], None], sps: int, sample_rate: float) -> None:
        self._write, self._sps, self._sample_rate = write, sps, sample_rate
        self._runs: dict[object, Run] = {}
        self._run_count = 0
        self._pending: list[Row] = []
        """Bursts that may be frames of a run. The next frame that is measured will tell."""
        self._suspect: tuple[Run, Row] | None = None
        self.zeros = Zeros()
        self.uncounted_s = 0.0
        """The silences that can hide whole passes of a loop: out of step, or at either end."""

    def _put(self, run: Run, index: int, row: Row) -> None:
        passes, number = run.split(index)
        if passes >= run.passes_written:
            run.passes_written, self._run_count = passes + 1, self._run_count + 1
            run.shared["run"] = self._run_count
        if row["status"] not in SET_ASIDE and row.get("frames", 1) == 1:
            tail = PLACE_TOLERANCE * self._sps
            if self.zeros.lie_within(row["sample"] + tail, row["sample"] + run.burst_len - tail):
                row = _as_cut(row, "dropout")
        cells = {"frame": number, "frames": 1, "power_db": run.plan.power_db(number)}
        self._write(cells | row | run.shared | {"time_s": row["sample"] / self._sample_rate})

    def _put_other(self, row: Row) -> None:
        self._write(row | {"status": OTHER, "time_s": row["sample"] / self._sample_rate})

    def _bursts_before(self, end: float) -> list[Row]:
        count = sum(row["sample"] < end for row in self._pending)
        bursts, self._pending = self._pending[:count], self._pending[count:]
        return bursts

    def add_unknown(self, row: Row) -> None:
        """A burst that was not measured. Its status says what it is, if it is a test frame."""
        self._pending.append(row)
        is_foreign = row["status"] == OTHER and not self._runs
        while len(self._pending) > (0 if is_foreign else MOST_PENDING):
            self._put_other(self._pending.pop(0))

    def add_measured(
        self, plan: Plan, shared: Row, burst_len: int, row: Row, frame: Arrival
    ) -> None:
        key = (plan, *shared.values())
        run = self._runs.get(key)
        if run and frame.number == run.last.number and frame.time - run.last.time < burst_len / 2:
            self.add_unknown({"status": OTHER, "sample": frame.sample})  # a late echo
            return
        place = run and run.place(frame)
        if run and place:
            self._go_on(run, frame, *place)
        else:
            if run:
                self._end(self._runs.pop(key), frame.sample)
            self._settle(None)
            self._run_count += 1
            shared = shared | dict.fromkeys(("run", "loop"), self._run_count)
            lead = (frame.sample - frame.number * plan.period * self._sps) * (self._run_count == 1)
            stream = self._sps, self._sample_rate
            run = Run(plan, shared, burst_len, *stream, frame, frame.number, lead)
            self._runs[key] = run
            self._begin(run)
        if frame.continuity == Continuity.STEADY:
            self._put(run, run.index, row)
        else:
            self._suspect = run, row

    def _settle(self, cause: str | None) -> bool:
        """Writes the frame whose samples looked torn, now that the next one's time is known."""
        if not self._suspect:
            return False
        (run, row), self._suspect = self._suspect, None
        cause = cause or CAUSES.get(run.last.continuity)
        self._put(run, run.index, _as_cut(row, cause) if cause else row)
        return cause is not None

    def _begin(self, run: Run) -> None:
        number, sample = anchor = run.index, run.last.sample
        run.spread = run.last.spread * (run.last.continuity <= Continuity.UNEVEN)
        first = min(number, max(0, number - (sample + run.burst_len // 8) // run.period))
        if run.plan.frames:
            self._lose(run, range(first), {"status": "outside"}, anchor)
        bursts = self._bursts_before(sample)
        # An unread burst that is a little out of step with the first frame held a slip.
        if bursts and bursts[-1]["status"] == "unread":
            elapsed = sample - bursts[-1]["sample"]
            slip = elapsed - run.period
            if run.tolerance(elapsed) < abs(slip) < run.period / 4:
                bursts[-1] = _as_cut(bursts[-1], _cause(slip) or "")
        self._fill(run, range(first, number), bursts, anchor)

    def _go_on(self, run: Run, frame: Arrival, index: int, slip: float) -> None:
        was_torn = self._settle(_cause(slip) if self._suspect and self._suspect[0] is run else None)
        indices, bursts = range(run.index + 1, index), self._bursts_before(frame.sample)
        before, after = (run.index, run.last.sample), (index, frame.sample)
        if slip:
            self._fill_slipped(run, indices, bursts, before, after, slip, was_torn)
        else:
            self._fill(run, indices, bursts, before)
        if slip >= run.pass_len > 0 and indices:
            self.uncounted_s += slip / self._sample_rate
        run.index, run.last = index, frame

    def _lose(self, run: Run, indices: range, row: Row, anchor: Anchor) -> None:
        while indices:
            left = run.plan.frames - run.split(indices.start)[1] if run.plan.frames else None
            part, indices = indices[:left], indices[left or len(indices) :]
            steps = run.plan.steps if len(part) > MOST_ROWS else len(part)
            for i, index in enumerate(part[:steps]):
                cells = {"sample": round(run.due(index, *anchor)), "frames": len(part[i::steps])}
                self._put(run, index, cells | row)

    def _fill(self, run: Run, indices: range, bursts: list[Row], anchor: Anchor) -> None:
        """Frames in step with `anchor` that were not measured, and the bursts where they lie."""
        first, missed = indices.start, {"status": "missed"}
        for row in bursts:
            index = run.nearest(row["sample"], *anchor)
            is_near = abs(row["sample"] - run.due(index, *anchor)) < run.period / 4
            if row["status"] != OTHER and first <= index < indices.stop and is_near:
                self._lose(run, range(first, index), missed, anchor)
                self._put(run, index, row)
                first, anchor = index + 1, (index, row["sample"])
            else:
                self._put_other(row)
        self._lose(run, range(first, indices.stop), missed, anchor)

    def _fill_slipped(
        self,
        run: Run,
        indices: range,
        bursts: list[Row],
        before: Anchor,
        after: Anchor,
        slip: float,
        was_torn: bool,
    ) -> None:
        """The slip lies behind the last burst that is in step with `before`, or within it."""

        def fit(row: Row, anchor: Anchor) -> tuple[float, int]:
            index = run.nearest(row["sample"], *anchor)
            error = abs(row["sample"] - run.due(index, *anchor))
            most = run.tolerance(row["sample"] - anchor[1]) + PLACE_TOLERANCE * self._sps
            is_ours = row["status"] != OTHER and index in indices and error < most
            return error if is_ours else math.inf, index

        fits = [(fit(row, before), fit(row, after)) for row in bursts]
        earlier = [i for i, (old, new) in enumerate(fits) if math.inf > old[0] <= new[0]]
        start, first = (earlier[-1], fits[earlier[-1]][0][1]) if earlier else (0, indices.start)
        later = [
            (i, new[1])
            for i, (_, new) in enumerate(fits)
            if i >= start + bool(earlier) and new[0] < math.inf and new[1] >= first + bool(earlier)
        ]
        stop, last = later[0] if later else (len(bursts), indices.stop)
        self._fill(run, range(indices.start, first), bursts[:start], before)
        cause = _cause(slip) or ""
        for row in bursts[start:stop]:
            if row["status"] == OTHER or first == last:
                self._put_other(row)
            else:
                self._put(run, first, _as_cut(row, cause) if row["status"] == "unread" else row)
                first, was_torn = first + 1, True
        # An overflow takes the preambles that lie within it, and an underflow spoils one at most.
        taken = math.ceil((-slip - run.tolerance(slip)) / run.period) if slip < 0 else not was_torn
        middle = min(first + taken, last)
        place = round(min(run.due(first, *before), after[1]))
        self._lose(run, range(first, middle), _as_cut({"sample": place}, cause), before)
        self._fill(run, range(middle, indices.stop), bursts[stop:], after)

    def _end(self, run: Run, end: int) -> None:
        anchor, count = (run.index, run.last.sample), run.plan.frames
        room = end + PLACE_TOLERANCE * self._sps - run.last.sample - run.burst_len
        self._settle("end" if room < 0 and self._suspect and self._suspect[0] is run else None)
        stop = run.index + 1 + max(0, room // run.period)
        total = (run.split(run.index)[0] + 1) * count
        stop = min(stop, total) if count else stop
        self._fill(run, range(run.index + 1, stop), self._bursts_before(end), anchor)
        self._lose(run, range(stop, total), {"status": "outside"}, anchor)
        if total > count:
            edges = run.lead, end - run.due(total, *anchor)
            self.uncounted_s += sum(e for e in edges if e >= run.pass_len) / self._sample_rate

    def finish(self, samples: int) -> None:
        """At the end of a stream of so many samples."""
        for run in reversed(self._runs.values()):
            self._end(run, samples)
        self._runs.clear()
        self.zeros = Zeros()
        for row in self._bursts_before(math.inf):
            self._put_other(row)

    def samples_due(self) -> int | None:
        """Where in the stream all runs so far will have ended. None if that is not known."""
        runs = list(self._runs.values())
        if not runs or not all(run.plan.frames for run in runs):
            return None
        return max(
            run.last.sample + (run.plan.frames - run.last.number) * run.period for run in runs
        )
