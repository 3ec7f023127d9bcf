# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame of a sweep that has another waveform than ODDM, or an estimator's own pilots."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Samples
from . import _matrices
from ._waveform import Frame


@dataclass(frozen=True)
class ShapedFrame(Frame):
    """Its methods are those of its waveform, so that a part written on them works with any."""

    tap_offset: int = 0
    """The tap at which a delay of 0 lies."""
    transform: Any = field(default=None, repr=False)
    """None stands for ODDM."""
    pilot_rows: int = 0
    pilots: Samples | None = field(default=None, repr=False, compare=False)

    @property
    def _is_plain(self) -> bool:  # type: ignore[override]
        return self.transform is None and not self.pilot_rows

    @property
    def data_rows(self) -> int:
        return super().data_rows - self.pilot_rows

    def with_pilots(self, symbols: ArrayLike) -> Samples:
        grid = super().with_pilots(symbols)
        return grid if self.pilots is None else grid + self.pilots

    def _modulate(self, grid: Samples) -> Samples:
        if self.transform is None:
            return super()._modulate(grid)
        return np.asarray(self.transform.modulate(grid), np.complex64)

    def _demodulate(self, received: Samples) -> Samples:
        if self.transform is None:
            return super()._demodulate(received)
        return np.asarray(self.transform.demodulate(received), np.complex64)

    def _on_the_grid(self, taps: Samples) -> Any:
        if self.transform is None:
            return super()._on_the_grid(taps)
        return _matrices.between(
            taps, lambda rows: self.modulate(rows.reshape(-1, self.m, self.n)), self.demodulate
        )


def _prefix_phases(frame: Frame, count: int) -> Samples | None:
    phases = getattr(getattr(frame, "transform", None), "prefix_phases", None)
    return phases and phases(count)


def with_prefix(frame: Frame, sent: Samples) -> Samples:
    prefix, phases = sent[len(sent) - frame.cp_len :], _prefix_phases(frame, frame.cp_len)
    return np.concatenate([prefix if phases is None else prefix * phases, sent])


def make_cyclic(frame: Frame, taps: Samples) -> Samples:
    """Moves the phases of a chirp-periodic prefix into the taps that meet it, in place."""
    if (phases := _prefix_phases(frame, len(taps))) is not None:
        for delay in range(1, min(taps.shape)):
            taps[delay, :delay] *= phases[-delay:]
    return taps


def through_taps(taps: Samples, sent: Samples) -> Samples:
    return _checks.samples("taps", sum(g * np.roll(sent, delay) for delay, g in enumerate(taps)))
