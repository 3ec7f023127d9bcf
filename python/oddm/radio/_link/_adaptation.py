# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the MCS from the peer's SNR reports, corrected by the losses.

The reports give each MCS a predicted share of bursts that arrive, over the fades of the last
moments. That is scaled by how the MCS has fared against its prediction, which is slowly
forgotten, so that it gets another try. The MCS with the highest goodput is taken.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

# In reports, and in the time of so many full bursts.
SNR_MEMORY, LOSS_MEMORY = 32, 400
# An MCS is taken to have fared as predicted in so many bursts, besides those that it has sent.
PRIOR_BURSTS = 8
# Of the logistic curve of success against SNR.
SLOPE_DB = 0.5
# A report this far from the mean, in standard deviations and dB, starts the history anew. The
# deviation is taken to be that of a fading channel until the reports show less.
JUMP, FADING_DB = (3.0, 3.0), 4.0


class Step(NamedTuple):
    """One way to send a burst."""

    mcs: int
    backoff_db: float | str
    room: int
    """The bytes of a full burst."""
    needed_db: float
    level_db: float
    """The mean power, against full scale."""
    clean_snr_db: float
    """What the receiver reports with no noise, from the distortion of crest-factor reduction."""


def _power(db: float) -> float:
    return float(10 ** (db / 10))


class Adaptation:
    """All SNRs here are those that a burst at full scale would have."""

    def __init__(self, steps: Sequence[Step], burst_seconds: float) -> None:
        self._steps, self._burst_seconds = steps, burst_seconds
        self.snr_db: float | None = None
        self._reported, self._settled, self._has_only_bounds = 0.0, 0.0, True
        self._forget()

    def _forget(self) -> None:
        self._reports, self._variance = 0, 0.0
        self._predicted = [0.0] * len(self._steps)
        self._arrived, self._expected = self._predicted.copy(), self._predicted.copy()

    def report(self, step: Step, snr_db: float, now: float) -> None:
        distortion = _power(-step.clean_snr_db)
        noise = max(_power(-snr_db) - distortion, distortion / 2)
        full_db = -10 * math.log10(noise) - step.level_db
        is_bound = noise == distortion / 2  # it says only that the SNR is at least this
        mean_db = full_db if self.snr_db is None else self.snr_db
        if is_bound and full_db < mean_db:
            return
        error = full_db - mean_db
        deviation = math.sqrt(self._variance + FADING_DB**2 / max(self._reports, 1))
        if abs(error) > JUMP[0] * min(deviation, FADING_DB) + JUMP[1]:
            self._forget()
        elif self._has_only_bounds:
            self._reports = 0
        self._reports, self._has_only_bounds = self._reports + 1, self._has_only_bounds and is_bound
        aged = (now - self._reported) / (SNR_MEMORY * self._burst_seconds)
        gain = max(1 / min(self._reports, SNR_MEMORY), min(aged, 0.25))
        self._reported, self.snr_db = now, mean_db + gain * error
        self._variance = (1 - gain) * (self._variance + gain * error**2)
        for i, each in enumerate(self._steps):
            impairment = _power(-full_db - each.level_db) + _power(-each.clean_snr_db)
            margin_db = -10 * math.log10(impairment) - each.needed_db
            success = 0.5 + 0.5 * math.tanh(margin_db / SLOPE_DB / 2)
            self._predicted[i] += gain * (success - self._predicted[i])

    def settle(self, mcs: int, has_arrived: bool) -> None:
        self._arrived[mcs] += has_arrived
        self._expected[mcs] += self._predicted[mcs]

    def best(self, highest: int, now: float) -> int:
        kept = math.exp(min(self._settled - now, 0) / (LOSS_MEMORY * self._burst_seconds))
        self._settled = now
        self._arrived = [kept * count for count in self._arrived]
        self._expected = [kept * count for count in self._expected]

        def goodput(mcs: int) -> float:
            fared = (self._arrived[mcs] + PRIOR_BURSTS) / (self._expected[mcs] + PRIOR_BURSTS)
            return self._steps[mcs].room * min(self._predicted[mcs] * fared, 1)

        return max(range(min(highest + 1, len(self._steps))), key=goodput)
