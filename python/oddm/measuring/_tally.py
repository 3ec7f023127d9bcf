# SPDX-License-Identifier: GPL-3.0-or-later
"""Sums up the rows of a log of test frames."""

from __future__ import annotations

import copy
import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from ..phy._counts import ErrorCounts
from ._logs import LOST, LOST_ON_THE_AIR, MEASURED, OTHER, SET_ASIDE, Row

MODE = ("air_format", "mcs", "scheme", "code", "antennas", "detector", "detector_sha256", "burst_s")


# Passes of a loop make one point while their mean SNRs differ by no more than this, and by so many
# standard errors. A gain that was changed on the way makes another.
SAME_SNR_DB, SAME_SNR_ERRORS = 0.5, 4
MOST_STRETCHES = 1000


def _one_frame(bits: int, errors: int) -> ErrorCounts:
    return ErrorCounts(bits, 1, int(errors > 0), errors, errors**2)


def _sum(first: ErrorCounts, second: ErrorCounts) -> ErrorCounts:
    return ErrorCounts(
        max(first.bits_per_frame, second.bits_per_frame),
        first.frames + second.frames,
        first.frame_errors + second.frame_errors,
        first.bit_errors + second.bit_errors,
        first.squared_errors + second.squared_errors,
    )


def _db(total: float, count: int) -> float | None:
    return 10 * math.log10(total / count) if total > 0 else None


@dataclass
class Step:
    """The frames of one run that were sent at one power."""

    run: int
    power_db: float
    mode: dict[str, Any]
    loop: int
    """The run that was the first pass of its file."""
    passes: int = 1
    statuses: dict[str, int] = dataclasses.field(
        default_factory=lambda: dict.fromkeys((*MEASURED, *LOST), 0)
    )
    detected: ErrorCounts = dataclasses.field(default_factory=lambda: ErrorCounts(0))
    decoded: ErrorCounts = dataclasses.field(default_factory=lambda: ErrorCounts(0))
    snr_sum: float = 0.0
    evm_sum: float = 0.0
    snr_db_sum: float = 0.0
    snr_db_scatter: float = 0.0
    """The sum of squares about the mean of each pass."""

    def add(self, row: Row) -> None:
        self.statuses[row["status"]] += row["frames"]
        if row["status"] not in MEASURED:
            return
        if self.detected.frames and row["bits"] != self.detected.bits_per_frame:
            raise ValueError(f"the frames of run {self.run} differ in their bits")
        if count := self.detected.frames:
            deviation = row["snr_db"] - self.snr_db_sum / count
            self.snr_db_scatter += deviation**2 * count / (count + 1)
        self.detected = _sum(self.detected, _one_frame(row["bits"], row["bit_errors"]))
        self.decoded = _sum(self.decoded, _one_frame(row["decoded_bits"], row["decoded_errors"]))
        self.snr_db_sum += row["snr_db"]
        self.snr_sum += 10 ** (row["snr_db"] / 10)
        self.evm_sum += 0 if row.get("evm_db") is None else 10 ** (row["evm_db"] / 10)

    def __add__(self, other: Step) -> Step:
        sums = ("passes", "snr_sum", "evm_sum", "snr_db_sum", "snr_db_scatter")
        return dataclasses.replace(
            self,
            statuses={status: n + other.statuses[status] for status, n in self.statuses.items()},
            detected=_sum(self.detected, other.detected),
            decoded=_sum(self.decoded, other.decoded),
            **{name: getattr(self, name) + getattr(other, name) for name in sums},
        )

    def has_the_snr_of(self, other: Step, scatter_db: float) -> bool:
        """`scatter_db` is the standard deviation from frame to frame."""
        mine, its = self.detected.frames, other.detected.frames
        if not (mine and its):
            return True
        error = scatter_db * math.sqrt(1 / mine + 1 / its)
        difference = self.snr_db_sum / mine - other.snr_db_sum / its
        return abs(difference) <= SAME_SNR_DB + SAME_SNR_ERRORS * error

    @property
    def snr_db(self) -> float | None:
        return _db(self.snr_sum, self.detected.frames)

    @property
    def lost_on_the_air(self) -> int:
        return sum(self.statuses[status] for status in LOST_ON_THE_AIR)

    @property
    def packets(self) -> ErrorCounts:
        """Its frame errors are the packets that a user of the link would have lost."""
        offered = self.detected.frames + self.lost_on_the_air
        return ErrorCounts(1, offered, *[offered - self.statuses["good"]] * 3)

    def record(self) -> dict[str, Any]:
        intervals = {
            f"{prefix}ber_{end}": limit if counts.frames else None
            for prefix, counts in (("", self.detected), ("decoded_", self.decoded))
            for end, limit in zip(("low", "high"), counts.ber_interval)
        }
        place = {"run": self.run, "passes": self.passes, "power_db": self.power_db}
        return place | totals([self]) | intervals | self.mode


def totals(steps: list[Step]) -> dict[str, Any]:
    frames = sum(step.detected.frames for step in steps)
    lost = {status: sum(step.statuses[status] for step in steps) for status in LOST}
    record: dict[str, Any] = {"frames": frames, "frames_lost": sum(lost.values()), "lost": lost}
    for names, parts in (
        (("bits", "bit_errors", "ber"), [step.detected for step in steps]),
        (("decoded_bits", "decoded_errors", "decoded_ber"), [step.decoded for step in steps]),
    ):
        bits = sum(part.frames * part.bits_per_frame for part in parts)
        errors = sum(part.bit_errors for part in parts)
        record |= zip(names, (bits, errors, errors / bits if bits else None))
    offered = sum(step.packets.frames for step in steps)
    return record | {
        "frames_set_aside": sum(lost[status] for status in SET_ASIDE),
        "packet_loss": sum(s.packets.frame_errors for s in steps) / offered if offered else None,
        "frame_errors": frames - sum(step.statuses["good"] for step in steps),
        "snr_db": _db(sum(step.snr_sum for step in steps), frames),
        "evm_db": _db(sum(step.evm_sum for step in steps), frames),
    }


class Tally:
    def __init__(self) -> None:
        self._steps: dict[tuple[int, float], Step] = {}
        self.other_bursts = 0
        self._set_aside: dict[str, dict[str, Any]] = {}

    def add(self, row: Row) -> None:
        if row["status"] == OTHER:
            self.other_bursts += 1
            return
        key, mode = (row["run"], row["power_db"]), {name: row.get(name) for name in MODE}
        if key not in self._steps:
            self._steps[key] = Step(*key, mode, row["loop"] or row["run"])
        if mode != self._steps[key].mode:
            raise ValueError(f"the rows of run {key[0]} differ in their scheme, code or detector")
        self._steps[key].add(row)
        if row["status"] in SET_ASIDE:
            self._note(row, row.get("cause") or row["status"])

    def _note(self, row: Row, cause: str) -> None:
        entry = self._set_aside.setdefault(cause, {"frames": 0, "stretches": []})
        entry["frames"] += row["frames"]
        stretches, run, first = entry["stretches"], row["run"], row["frame"] or 0
        # One row may stand for a power step's share of a long stretch.
        if stretches and stretches[-1][0] == run and first <= stretches[-1][2] + 1:
            stretches[-1][2] += row["frames"]
        elif len(stretches) < MOST_STRETCHES:
            stretches.append([run, first, first + row["frames"] - 1])

    @property
    def has_frames(self) -> bool:
        return any(step.detected.frames for step in self._steps.values())

    @property
    def steps(self) -> list[Step]:
        return sorted(self._steps.values(), key=lambda step: (step.run, -step.power_db))

    @property
    def points(self) -> list[Step]:
        """The steps, with the passes of a file in a loop taken together."""
        loops: dict[object, list[Step]] = {}
        for step in self.steps:
            loops.setdefault((step.loop, step.power_db, *step.mode.values()), []).append(step)
        points: list[Step] = []
        for first, *others in loops.values():
            freedom = sum(max(step.detected.frames - 1, 0) for step in (first, *others))
            scatter = sum(step.snr_db_scatter for step in (first, *others)) / max(freedom, 1)
            points.append(first)
            for step in others:
                is_same = points[-1].has_the_snr_of(step, math.sqrt(scatter))
                points.append(points.pop() + step if is_same else step)
        return sorted(points, key=lambda step: (step.run, -step.power_db))

    def record(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return totals(self.steps) | {
            "set_aside": copy.deepcopy(self._set_aside),
            "other_bursts": self.other_bursts,
            "steps": [step.record() for step in self.steps],
            "points": [step.record() for step in self.points],
        }

    def __str__(self) -> str:
        t = totals(self.steps)
        if not t["frames"]:
            return f"no test frame measured, {self.other_bursts} other bursts"
        aside = t["frames_set_aside"]
        lost = f"{t['frames_lost'] - aside} lost" + f", {aside} set aside" * bool(aside)
        return (
            f"frames {t['frames']} measured, {lost} | SNR {t['snr_db']:.1f} dB | "
            f"BER {t['ber']:.2e}, decoded {t['decoded_ber']:.2e}"
        )
