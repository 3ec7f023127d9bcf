# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel estimation, on arrays."""

from __future__ import annotations

import threading
from typing import NamedTuple

from numpy.typing import ArrayLike

from .. import _checks, _core, _pickling
from .._checks import Samples
from ._schemes import Scheme, as_scheme
from ._waveform import Frame, core_frame


class ChannelEstimate(NamedTuple):
    """The last two arguments of `Detector.detect`."""

    taps: Samples
    """Shape (pilot_taps, m·n)."""
    noise_var: float
    """Of the noise and of the estimate's own error."""


def estimator_arguments(
    frame: Frame, scheme: Scheme | str | None, refinements: int
) -> tuple[_core.Frame, _core.Scheme | None, int]:
    core_scheme = None if scheme is None else as_scheme(scheme)._core
    return core_frame(frame), core_scheme, _checks.integer("refinements", refinements)


@_pickling.by_arguments
class ChannelEstimator:
    """Estimates the channel and the noise of a frame that has `pilot_taps`.

    It starts from the pilots. Given the scheme, it then detects the data and estimates again
    from the soft decisions, `refinements` times. The Doppler spread may be ±0.4 cycles a slot
    about its centre, which is 6 kHz at a spacing of 15 kHz.
    """

    def __init__(
        self, frame: Frame, scheme: Scheme | str | None = None, refinements: int = 2
    ) -> None:
        self._core = _core.ChannelEstimator(*estimator_arguments(frame, scheme, refinements))
        self._frame = frame
        self._busy = threading.Lock()

    def estimate(self, heard: ArrayLike, prefix: ArrayLike | None = None) -> ChannelEstimate:
        """Estimates from the received (m, n) grid `heard`.

        `prefix` is the received cyclic prefix. If cp_len is at least 2·pilot_taps - 1, it gives
        one more least-squares estimate of the channel, and improves the first slot.
        """
        grid = _checks.samples("heard", heard, (self._frame.m, self._frame.n), checked=False)
        before = (
            None if prefix is None else _checks.samples("prefix", prefix, (self._frame.cp_len,))
        )
        with self._busy:
            return ChannelEstimate(*self._core.estimate(grid, before))
