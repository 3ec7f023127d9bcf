# SPDX-License-Identifier: GPL-3.0-or-later
"""Sums up the rows of a log of test frames."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from ..phy._counts import ErrorCounts
from ._logs import LOST, MEASURED, OTHER, Row

# These say something of the link. The others are the computer's doing, or the experimenter's.
LOST_ON_THE_AIR = ("missed", "unread")
MODE = ("air_format", "mcs", "scheme", "code", "antennas", "detector", "detector_sha256", "burst_s")


def _with(counts: ErrorCounts, bits: int, errors: int) -> ErrorCounts:
    return ErrorCounts(
        bits,
        counts.frames + 1,
        counts.frame_errors + (errors > 0),
        counts.bit_errors + errors,
        counts.squared_errors + errors**2,
    )


def _db(total: float, count: int) -> float | None:
    return 10 * math.log10(total / count) if total > 0 else None


@dataclass
class Step:
    """The frames of one run that were sent at one power."""

    run: int
    power_db: float
    mode: dict[str, Any]
    statuses: dict[str, int] = dataclasses.field(
        default_factory=lambda: dict.fromkeys((*MEASURED, *LOST), 0)
    )
    detected: ErrorCounts = dataclasses.field(default_factory=lambda: ErrorCounts(0))
    decoded: ErrorCounts = dataclasses.field(default_factory=lambda: ErrorCounts(0))
    snr_sum: float = 0.0
    evm_sum: float = 0.0

    def add(self, row: Row) -> None:
        self.statuses[row["status"]] += row["frames"]
        if row["status"] not in MEASURED:
            return
        if self.detected.frames and row["bits"] != self.detected.bits_per_frame:
            raise ValueError(f"the frames of run {self.run} differ in their bits")
        self.detected = _with(self.detected, row["bits"], row["bit_errors"])
        self.decoded = _with(self.decoded, row["decoded_bits"], row["decoded_errors"])
        self.snr_sum += 10 ** (row["snr_db"] / 10)
        self.evm_sum += 0 if row.get("evm_db") is None else 10 ** (row["evm_db"] / 10)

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
        return {"run": self.run, "power_db": self.power_db} | totals([self]) | intervals | self.mode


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
    return record | {
        "frame_errors": frames - sum(step.statuses["good"] for step in steps),
        "snr_db": _db(sum(step.snr_sum for step in steps), frames),
        "evm_db": _db(sum(step.evm_sum for step in steps), frames),
    }


class Tally:
    def __init__(self) -> None:
        self._steps: dict[tuple[int, float], Step] = {}
        self.other_bursts = 0

    def add(self, row: Row) -> None:
        if row["status"] == OTHER:
            self.other_bursts += 1
            return
        key, mode = (row["run"], row["power_db"]), {name: row.get(name) for name in MODE}
        if key not in self._steps:
            self._steps[key] = Step(*key, mode)
        if mode != self._steps[key].mode:
            raise ValueError(f"the rows of run {key[0]} differ in their scheme, code or detector")
        self._steps[key].add(row)

    @property
    def has_frames(self) -> bool:
        return any(step.detected.frames for step in self.steps)

    @property
    def steps(self) -> list[Step]:
        return sorted(self._steps.values(), key=lambda step: (step.run, -step.power_db))

    def record(self) -> dict[str, Any]:
        """As `--json` prints it."""
        more = {"other_bursts": self.other_bursts, "steps": [step.record() for step in self.steps]}
        return totals(self.steps) | more

    def __str__(self) -> str:
        t = totals(self.steps)
        if not t["frames"]:
            return f"no test frame measured, {self.other_bursts} other bursts"
        return (
            f"frames {t['frames']} measured, {t['frames_lost']} lost | SNR {t['snr_db']:.1f} dB | "
            f"BER {t['ber']:.2e}, decoded {t['decoded_ber']:.2e}"
        )
