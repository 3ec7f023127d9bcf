# SPDX-License-Identifier: GPL-3.0-or-later
"""The points of a sweep."""

from __future__ import annotations

import dataclasses
import itertools
import math
from dataclasses import dataclass, field
from typing import Any, cast

from .. import _core
from ..phy._counts import ErrorCounts
from ._experiment import Experiment

STAND_INS: dict[str, Any] = {"detector": "auto", "channel": "awgn", "scheme": "qam-4"}
STAND_INS |= {"estimator": None, "waveform": "oddm"}


@dataclass(frozen=True)
class Point:
    ebn0_db: float
    counts: ErrorCounts
    complete: bool = False
    """Whether the stop rule has been met."""
    failed_frames: tuple[int, ...] = ()
    """The numbers of the first frames with errors, for `replay`."""
    failed_bit_errors: tuple[int, ...] = ()
    """The bit errors of each of those. Empty if a file did not hold them."""
    unconverged_frames: int = 0
    """Of those with errors, the frames whose detector had not converged."""
    snr_db: float | None = None
    """In a sweep over SNR, as are the next two."""
    frame_seconds: float | None = None
    whole_packets: bool = False
    """Whether frames are packets, which are delivered whole or lost whole, and so have no BER."""
    tap_energies: tuple[float, float] | None = None
    """Σ|ĝ - g|² and Σ|g|² over the taps of all frames, if they were estimated."""

    @property
    def nmse_db(self) -> float | None:
        """The normalized mean square error of the channel estimate, but no less than -300 dB."""
        if self.tap_energies is None:
            return None
        return 10 * math.log10(max(self.tap_energies[0] / self.tap_energies[1], 1e-30))

    @property
    def throughput_bps(self) -> float:
        """The bits of the frames without errors, over the time of all. NaN without `snr_db`."""
        counts = self.counts
        return (1 - counts.fer) * counts.bits_per_frame / (self.frame_seconds or math.nan)

    @property
    def _swept_db(self) -> float:
        return self.ebn0_db if self.snr_db is None else self.snr_db

    def record(self) -> dict[str, Any]:
        """As `--json` prints it. Rates are None before the first frame."""
        counts = self.counts
        low, high = counts.ber_interval
        rates = {
            "ber": counts.ber,
            "ber_low": low,
            "ber_high": high,
            "fer": counts.fer,
            "ber_stderr": counts.ber_stderr,
        }
        if self.whole_packets:
            rates = dict.fromkeys(rates, math.nan) | {"fer": counts.fer}
        if self.snr_db is not None:
            rates["fer_low"], rates["fer_high"] = counts.fer_interval
            rates["throughput_bps"] = self.throughput_bps
            rates["frame_seconds"] = cast(float, self.frame_seconds)
        return {
            **({} if self.snr_db is None else {"snr_db": self.snr_db}),
            "ebn0_db": self.ebn0_db,
            "frames": counts.frames,
            "bit_errors": counts.bit_errors,
            "frame_errors": counts.frame_errors,
            **{name: None if math.isnan(rate) else rate for name, rate in rates.items()},
            "bits_per_frame": counts.bits_per_frame,
            "squared_errors": counts.squared_errors,
            "complete": self.complete,
            "failed_frames": list(self.failed_frames),
            "failed_bit_errors": list(self.failed_bit_errors),
            "unconverged_frames": self.unconverged_frames,
            "nmse_db": self.nmse_db,
        }


@dataclass(frozen=True)
class Result:
    experiment: Experiment
    points: tuple[Point, ...]
    version: str = _core.version
    """Of the gr-oddm that made it."""
    varied: tuple[str, ...] = ()
    """The options in which it differs from the other curves of its sweep."""
    pilot_shares: tuple[float, float] | None = field(default=None, compare=False)
    """Of a frame's energy, and of its grid, that pilots and their guard take."""
    warnings: tuple[str, ...] = ()
    """The assumptions that the user's own parts broke."""


def empty_points(experiment: Experiment) -> list[Point]:
    link = experiment.link()
    empty = ErrorCounts(link.bits_per_frame)
    if experiment.snr is None:
        return [Point(ebn0_db, empty) for ebn0_db in cast(Any, experiment.ebn0)]
    more = {"frame_seconds": link.frame_seconds, "whole_packets": experiment._sends_packets}
    return [
        Point(snr_db - link.snr_db(0), empty, snr_db=snr_db, **cast(Any, more))
        for snr_db in cast(Any, experiment.snr)
    ]


def without_own_parts(experiment: Experiment) -> Experiment:
    """With the same frame, and built without importing anything."""
    own = experiment._own_parts
    changes = {name: STAND_INS[name] for name in own}
    if "estimator" in own:
        changes |= {"estimate": False, "pilot_taps": 0}
    return dataclasses.replace(experiment, **changes)


def against_snr(result: Result) -> Result:
    """A sweep over Eb/N0, with each point's SNR and time as well."""
    if result.experiment.snr is not None:
        return result
    e = result.experiment
    link = (without_own_parts(e) if e._is_record else e).link()
    # A stand-in has no guard, where the user's estimator may have had one.
    guard = result.pilot_shares[1] if result.pilot_shares and not link.pilot_shares else 0
    bits = link.bits_per_frame * (1 - guard)
    points = (
        dataclasses.replace(
            point,
            snr_db=point.ebn0_db + link.snr_db(10 * math.log10(point.counts.bits_per_frame / bits)),
            frame_seconds=link.frame_seconds,
        )
        for point in result.points
    )
    return dataclasses.replace(result, points=tuple(points))


def ebn0_for(result: Result, ber: float) -> float | None:
    """Where a curve first falls through `ber`, by interpolation of its logarithm."""
    for a, b in itertools.pairwise(result.points):
        if a.counts.ber >= ber > b.counts.ber > 0:
            share = math.log(a.counts.ber / ber) / math.log(a.counts.ber / b.counts.ber)
            return a.ebn0_db + share * (b.ebn0_db - a.ebn0_db)
    return None
