# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimators that bring their own pilots: two of ours, and the adapter for any, a user's too."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Samples
from ._channel import _core_paths
from ._estimator import ChannelEstimate
from ._plugins import blaming, running
from ._shaped import make_cyclic
from ._sparse import PathFinder, taps_of
from ._time_equalizer import keeps_rows
from ._waveform import Frame

# In deviations of the noise, as Raviteja, Phan and Hong choose it.
THRESHOLD = 3


class _Impulse:
    """One pilot in the middle of 2·taps - 1 empty rows.

    Unless `pilot_db` gives its energy over a data symbol's, it has all that those rows would have.
    """

    def __init__(self, frame: Frame, taps: int, pilot_db: float | None) -> None:
        self._frame, self._taps, self.pilot_rows = frame, taps, 2 * taps - 1
        if self.pilot_rows >= frame.m:
            raise ValueError(
                f"a guard for {taps} taps needs {self.pilot_rows} rows, which leaves none of "
                f"m={frame.m} for data"
            )
        self._energy = self.pilot_rows * frame.n if pilot_db is None else 10 ** (pilot_db / 10)
        self._row, self._bin = frame.m - taps, frame.n // 2
        self.pilots = np.zeros((frame.m, frame.n), np.complex64)
        self.pilots[self._row, self._bin] = math.sqrt(self._energy)


class Embedded(_Impulse):
    """Each cell in the pilot's rows that stands out from the noise is a path on the grid."""

    def estimate(self, received: Samples, noise_var: float) -> ChannelEstimate:
        m, n = self._frame.m, self._frame.n
        cells, shifts = received[self._row :], np.arange(n) - self._bin
        kept = abs(cells) >= THRESHOLD * math.sqrt(noise_var)
        # A cell has its path's phase at the time when the pilot was sent.
        gains = kept * cells / math.sqrt(self._energy)
        times = np.arange(m * n) - self._row - np.arange(self._taps)[:, None]
        spectra = np.zeros(times.shape, complex)
        spectra[:, shifts] = gains
        taps = np.take_along_axis(np.fft.ifft(spectra, norm="forward"), times % (m * n), axis=1)
        return ChannelEstimate(
            taps.astype(np.complex64), noise_var * (1 + kept.sum() / self._energy)
        )


class Sparse(_Impulse):
    """`step` is that of AFDM: the symbols by which each tap moves the pilot back."""

    def __init__(
        self, frame: Frame, taps: int, pilot_db: float | None, pulse: _core.Pulse, step: int | None
    ) -> None:
        super().__init__(frame, taps, pilot_db)
        sent, size = frame.modulate(self.pilots), frame.m * frame.n
        self._pulse, self._times = pulse, np.arange(size)
        if step is None:
            if not keeps_rows(frame):
                raise ValueError("the guard of estimator=sparse needs oddm, otfs, otsm or afdm")
            self._times = self._times[self._times % frame.m >= self._row]
            self._finder = PathFinder(sent, taps, pulse, frame.n / 2, frame.n / 2, self._times)
            return
        if not 0 < step <= frame.n:
            raise ValueError(
                f"with this afdm_c1 a tap moves the pilot by {step} symbols, and the guard of "
                f"estimator=sparse holds 1 to n={frame.n}; use a larger n, or a lower speed"
            )
        cells = self._row * frame.n + self._bin + step // 2 - np.arange(step * taps)
        unreached = np.isin(np.arange(size), cells).reshape(frame.m, frame.n)

        def project(rows: Any) -> Any:
            return frame.modulate(frame.demodulate(rows) * unreached).astype(complex)

        self._finder = PathFinder(sent, taps, pulse, step / 2, step / 2, project=project)

    def estimate(self, received: Samples, noise_var: float) -> ChannelEstimate:
        paths = self._finder.find(self._frame.modulate(received)[self._times], noise_var)[0]
        taps = make_cyclic(self._frame, taps_of(paths, self._taps, received.size, self._pulse))
        # A path has four real unknowns, each of which takes in half a sample's noise.
        return ChannelEstimate(taps, noise_var * (1 + 2 * len(paths) / self._energy))


class Estimation:
    """Calls an estimator, and turns what it returns into taps."""

    def __init__(self, name: str, made: Any, frame: Frame, pulse: _core.Pulse, taps: int) -> None:
        self._name, self.made, self._frame, self._pulse, self._taps = name, made, frame, pulse, taps
        with running(name):
            rows, pilots = getattr(made, "pilot_rows", 0), getattr(made, "pilots", None)
        try:
            self.pilot_rows = _checks.integer("pilot_rows", rows, 0, frame.m - 1)
            if pilots is None and rows:
                raise ValueError(f"it has no pilots; give it an array of shape {frame.m, frame.n}")
            shape = frame.m, frame.n
            pilots = np.zeros(shape) if pilots is None else pilots
            self.pilots = _checks.samples("pilots", pilots, shape).copy()
        except ValueError as error:
            raise ValueError(f"the estimator {name} cannot be used: {error}") from None

    def estimate(self, received: Samples, noise_var: float) -> ChannelEstimate:
        with running(self._name):
            found = self.made.estimate(received.copy(), noise_var)
            found = list(found) if hasattr(found, "__next__") else found
        with blaming(self._name):
            noise_var = _checks.positive("noise_var", getattr(found, "noise_var", noise_var), True)
            return ChannelEstimate(self._as_taps(getattr(found, "taps", found)), noise_var)

    def _as_taps(self, found: Any) -> Samples:
        size = self._frame.m * self._frame.n
        try:
            lengths = {len(row) for row in found}
        except TypeError:
            lengths = {0}
        if lengths == {size}:
            return _checks.samples("taps", found)
        if lengths - {3}:
            raise ValueError(
                f"it must be taps of shape (l_max + 1, {size}), or (gain, delay, doppler) triples"
            )
        paths, most = _core_paths(found), max(self._frame.cp_len, self._frame.m - 1)
        for path in paths:
            if not (-1 < path.delay <= most and np.isfinite([path.gain, path.doppler]).all()):
                raise ValueError(
                    f"a path has gain {path.gain:g}, delay {path.delay:g} and doppler "
                    f"{path.doppler:g}; all must be finite, and the delay from 0 to {most}"
                )
        taps = max([self._taps, *(math.ceil(path.delay) + 1 for path in paths)])
        return make_cyclic(self._frame, taps_of(paths, taps, size, self._pulse))
