# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalizes any unitary waveform in time, where the channel is banded.

The core gives each sample's posterior. A symbol's variance is the mean over the samples that it is
spread on, unless it lies at one time or frequency, whose fading it then has.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._checks import Samples
from ._demapping import Array
from ._propagation import Equalizer
from ._waveform import Frame

PROBES = 12
MOST_ROWS = 1 << 16
# The share of a shift in time or frequency that stays on a symbol, above which it is localized.
LOCALIZED = 0.1


def _phases(count: int, frame: Frame) -> Samples:
    turns = np.random.default_rng(0).random((count, frame.m, frame.n))
    return np.exp(2j * np.pi * turns).astype(np.complex64)


def keeps_rows(frame: Frame) -> bool:
    """Whether each row of the grid becomes the samples of one delay row, as in ODDM."""
    grid, weights = _phases(1, frame)[0], np.arange(1, frame.m + 1)
    expected = np.tile(weights, frame.n) * frame.modulate(grid)
    return np.allclose(frame.modulate(weights[:, None] * grid), expected, atol=1e-4 * frame.m)


def _sample_of_each_symbol(frame: Frame) -> Array | None:
    """If each is one sample, as on a single carrier."""
    if frame.m * frame.n > MOST_ROWS or not np.allclose(
        abs(frame.modulate(_phases(1, frame)[0])), 1, atol=1e-4
    ):
        return None
    numbers = np.arange(1, frame.m * frame.n + 1).reshape(frame.m, frame.n)
    return np.argsort(abs(frame.modulate(numbers))).reshape(numbers.shape)


def _is_localized(frame: Frame) -> bool:
    """Two probes of a shift's diagonal, seen from the grid, agree only as far as it has one."""
    probes, size = _phases(8, frame), frame.m * frame.n
    sent = frame.modulate(probes)
    for delay, doppler in ((1, 0), (0, 1)):
        shifted = np.roll(sent, delay, axis=1) * np.exp(
            2j * np.pi * doppler * np.arange(size) / size
        )
        diagonals = probes.conj() * frame.demodulate(shifted)
        if abs(np.mean(diagonals[:4] * diagonals[4:].conj())) > LOCALIZED + size**-0.5:
            return True
    return False


class TimeEqualizer(Equalizer):
    """The rows after the frame's data rows are known to be empty."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self.shape = frame, (frame.data_rows, frame.n)
        self._by_rows = keeps_rows(frame)
        self._samples = None if self._by_rows else _sample_of_each_symbol(frame)
        # The core has one variance for each row, so a single carrier makes each sample a row.
        rows = frame.m if self._samples is None else frame.m * frame.n
        self._core = _core.TimeEqualizer(_core.Frame(rows, frame.m * frame.n // rows, 0, 0))
        self._variances = np.zeros(rows, np.float32)
        is_localized = not self._by_rows and self._samples is None and _is_localized(frame)
        self._probes = _phases(PROBES * is_localized, frame)
        self._sent_probes = frame.modulate(self._probes)
        self._grid = np.zeros((frame.m, frame.n), np.complex64)
        self._zeros = self._grid.flatten()

    def load(self, received: Array, taps: Any, noise_vars: Any) -> None:
        if not np.isfinite(received).all():
            raise ValueError("heard holds NaN or infinity")
        self._core.load(np.array([self._frame._modulate(x) for x in received]), taps, noise_vars)

    def pooled(self, values: Array) -> Array:
        return values if self._by_rows or self._samples is not None else values.mean(keepdims=True)

    def observe(self, means: Array | None, variances: Array, exact: bool) -> tuple[Array, Array]:
        frame, rows = self._frame, self.shape[0]
        self._grid[:rows] = 0 if means is None else means
        sent = self._zeros if means is None else frame._modulate(self._grid)
        by_row = self._variances
        if self._by_rows:
            by_row[:rows] = variances[:, 0]
        elif self._samples is not None:
            by_row[self._samples[:rows]] = variances
        else:
            by_row[:] = variances.mean()
        shift, *shares = self._core.equalize(None if exact else sent, by_row)
        shrink, weight = map(self._of_symbols, shares)
        if len(self._probes):
            base = self._core.equalize(sent, by_row)[0] if exact else shift
            shrink, weight = self._probed(sent, by_row, base, shrink[0, 0], weight[0, 0])
        observed = self._grid[:rows] + frame._demodulate(shift)[:rows] * (1 / weight[:rows])
        return observed, np.maximum(shrink / weight, 1e-12)[:rows]

    def _of_symbols(self, values: Array) -> Array:
        if self._by_rows:
            return values.reshape(self._frame.n, -1).mean(axis=0)[:, None]
        if self._samples is not None:
            return values[self._samples]
        return np.full((self._frame.m, 1), values.sum() / values.size, np.float32)

    def _probed(
        self, sent: Samples, variances: Array, shift: Samples, shrink: float, weight: float
    ) -> tuple[Array, Array]:
        """The diagonal of the filter's response, from how random changes of the means move it.

        What the probes do not agree on is drawn toward the mean.
        """
        moved = [shift - self._core.equalize(sent + x, variances)[0] for x in self._sent_probes]
        found = (self._probes.conj() * self._frame.demodulate(np.array(moved))).real
        spread = found.mean(axis=0) - found.mean()
        doubt = found.var(axis=0, ddof=1) / len(found)
        real = max(float(spread.var() - doubt.mean()), 0)
        spread *= real / (real + doubt + 1e-30)
        least = np.sqrt(doubt) / 2 + 1e-12
        return (
            np.maximum(shrink - variances[0] * spread, variances[0] * least + 1e-3 * shrink),
            np.maximum(weight + spread, np.minimum(least, weight)),
        )
