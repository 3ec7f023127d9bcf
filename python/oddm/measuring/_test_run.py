# SPDX-License-Identifier: GPL-3.0-or-later
"""A run of test frames, with no flowgraph."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Samples
from ..phy._schemes import Scheme
from ..phy._waveform import Frame, Pulse, core_frame, core_pulse
from ..radio._air import Mode
from ..sim._own_parts import own_scheme, scheme_of

MOST_FRAMES = 2**32 - 1
MOST_GAP = 2**31
MOST_RANGE_DB = 100


def any_scheme(scheme: Any) -> Scheme:
    """Also a table, and "mine.py:star"."""
    return scheme_of(own_scheme(scheme) or scheme)


class TestRun:
    """The options are those of `measuring_transmitter`. `gap` zeros must follow each burst."""

    unit, is_steady = "frames", True

    def __init__(
        self,
        frame: Frame,
        pulse: Pulse,
        mode: Mode,
        frames: int,
        seed: int = 1,
        power_steps: int = 1,
        step_db: float = 2.0,
        gap: int = 0,
        backoff_db: float | str = 12.0,
        lead_in: int = 0,
    ) -> None:
        self.total, self.sent = _checks.integer("frames", frames, 0, MOST_FRAMES), 0
        self._seed = _checks.integer("seed", seed, 0, 2**32 - 1)
        steps = _checks.integer("power_steps", power_steps, 1, 255)
        step_db = _checks.positive("step_db", step_db)
        if not (step_db >= 0.01 and step_db * max(steps - 1, 1) <= MOST_RANGE_DB):
            raise ValueError(
                f"step_db={step_db:g} must be 0.01 or more, and all steps within {MOST_RANGE_DB} dB"
            )
        if 0 < self.total < steps:
            raise ValueError(f"{frames} frames cannot go through {steps} power steps; send more")
        self._steps = steps, round(100 * step_db)
        options = mode.core(backoff_db, scheme_of=any_scheme)
        self._sender = _core.TestSender(core_frame(frame), core_pulse(pulse), options)
        self._lead_in = np.zeros(_checks.integer("lead_in", lead_in, 0) * pulse.sps, np.complex64)
        self.burst_len = len(self._lead_in) + self._sender.burst_len()
        self.gap = _checks.integer("gap", gap, 0, MOST_GAP) * pulse.sps
        self._period = (self.burst_len + self.gap) // pulse.sps

    def burst(self) -> Samples:
        """That with the number `sent`."""
        label = self._seed, self.sent % 2**32, self.total, self._period, *self._steps
        return np.concatenate([self._lead_in, self._sender.send(*label)])

    def __iter__(self) -> Iterator[Samples]:
        while not self.sent == self.total > 0:
            yield self.burst()
            self.sent += 1

    def __str__(self) -> str:
        return f"{self.total} test frames"
