# SPDX-License-Identifier: GPL-3.0-or-later
"""Power-delay profiles."""

from __future__ import annotations

import csv
import functools
import itertools
import math
import os
from dataclasses import dataclass
from pathlib import Path

from .. import _checks
from ..io import _profile_files, _text

DELAY_UNITS = ("ns", "symbols", "delay_spread")


@dataclass(frozen=True)
class Profile(_checks.Value):
    """Paths with a delay and a mean power each. Powers are scaled to sum to 1.

    `delay_unit` is "ns", "symbols", or "delay_spread" for delays that are multiples of an
    RMS delay spread given later. `line_of_sight` lists the indices of paths that do not fade.
    `dopplers`, in bins, fixes each path's Doppler shift instead of drawing it.
    """

    delays: tuple[float, ...]
    powers_db: tuple[float, ...]
    delay_unit: str = "ns"
    line_of_sight: tuple[int, ...] = ()
    dopplers: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        try:
            delays = tuple(_checks.positive("delay", d, or_zero=True) for d in self.delays)
            powers = tuple(_checks.real("power_db", p) for p in self.powers_db)
            direct = {
                _checks.integer("line_of_sight", i, 0, len(delays) - 1) for i in self.line_of_sight
            }
            dopplers = tuple(_checks.real("doppler", shift) for shift in self.dopplers)
        except TypeError:
            raise ValueError(
                "delays, powers_db and line_of_sight must be sequences of numbers"
            ) from None
        if not delays or len(delays) != len(powers):
            raise ValueError(
                f"a profile needs a power for each delay, not {len(powers)} for {len(delays)}"
            )
        if len(dopplers) not in (0, len(delays)) or not all(map(math.isfinite, dopplers)):
            raise ValueError(f"dopplers must be {len(delays)} finite numbers, or none")
        for power in powers:
            if not math.fabs(power) <= 300:
                raise ValueError(f"power_db={power:g} must be from -300 to 300")
        self._set(
            delays=delays,
            powers_db=powers,
            delay_unit=_checks.choice("delay unit", self.delay_unit, DELAY_UNITS),
            line_of_sight=tuple(sorted(direct)),
            dopplers=dopplers,
        )

    @staticmethod
    def named(name: str) -> Profile:
        """ "uniform" (five equal taps), or a 3GPP profile such as "eva" or "tdl-a"."""
        return built_in()[_checks.choice("profile", name, built_in())]

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Profile:
        """A profile from a CSV or YAML file, as docs/simulator.md describes them."""
        with _text.blaming(path):
            return Profile(**_profile_files.read_fields(Path(path)))


@functools.cache
def built_in() -> dict[str, Profile]:
    profiles = {"uniform": Profile((0, 1, 2, 3, 4), (0,) * 5, "symbols")}
    with Path(__file__).with_name("profiles.csv").open(encoding="utf-8", newline="") as file:
        for name, group in itertools.groupby(csv.DictReader(file), lambda row: row["profile"]):
            rows = list(group)
            profiles[name] = Profile(
                tuple(float(row["delay"]) for row in rows),
                tuple(float(row["power_db"]) for row in rows),
                rows[0]["delay_unit"],
                tuple(i for i, row in enumerate(rows) if row["fading"] == "los"),
            )
    return profiles


def channel_names() -> list[str]:
    return ["awgn", *built_in(), "railway"]
