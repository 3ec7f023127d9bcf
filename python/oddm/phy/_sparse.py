# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds paths off the grid: orthogonal matching pursuit, with Gauss-Newton steps on all paths."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._checks import Samples
from ._channel import Path
from ._demapping import Array

FALSE_ALARMS = 0.01
"""How often noise alone gives a frame a path."""
MOST_PATHS = 40
NEWTON_STEPS = 12
# Of the received power. Nothing weaker is looked for, for the pulse's model is no better.
LEAST_NOISE = 1e-6
DELAY_STEP = 1e-4


def _weights(pulse: _core.Pulse, taps: int, delays: Array, cycles: Array) -> Array:
    """What each path puts on each tap at time 0, as in lib/channel/channel.cc."""
    places = np.arange(taps)[:, None]
    return pulse.response(places - delays) * np.exp(-1j * np.pi * cycles * (places + delays))


def taps_of(paths: Sequence[Any], taps: int, size: int, pulse: _core.Pulse) -> Samples:
    gains, delays, bins = np.reshape([(p.gain, p.delay, p.doppler) for p in paths], (-1, 3)).T
    weights = _weights(pulse, taps, delays.real, bins.real / size)
    weights[abs(weights) < 1e-9] = 0  # or a whole delay would touch every tap
    tones = np.exp(2j * np.pi * np.outer(bins.real / size, np.arange(size)))
    return ((gains * weights) @ tones).astype(np.complex64)


class PathFinder:
    """Explains the samples at `times` by `sent` through paths within so many taps.

    `project` keeps the part of rows of such samples that may be used, if not all may. Doppler
    shifts are sought within `reach` bins. A shift beyond `usual` must explain clearly more, for a
    periodic pilot cannot tell it from its alias.
    """

    def __init__(
        self,
        sent: Samples,
        taps: int,
        pulse: _core.Pulse,
        usual: float,
        reach: float = math.inf,
        times: Array | None = None,
        project: Callable[[Array], Array] = lambda rows: rows,
    ) -> None:
        self._size, self._pulse, self._project = len(sent), pulse, project
        self._times = np.arange(len(sent)) if times is None else times
        self._delayed = sent[(self._times - np.arange(taps)[:, None]) % len(sent)].astype(complex)
        self._energies = np.maximum(np.sum(abs(self._delayed) ** 2, axis=1), 1e-300)
        bins = np.fft.fftfreq(2 * len(sent), 1 / len(sent))
        self._searched = np.flatnonzero(abs(bins) <= reach)
        self._bins = bins[self._searched]
        self._preference = np.where(abs(self._bins) <= usual, 1, 0.7)

    def _atoms(self, places: Array, slopes: bool = False) -> Array:
        """A row for each path. With `slopes`, then its derivatives by delay, then by Doppler."""
        delays, cycles, taps = places[0], places[1] / self._size, len(self._delayed)
        weights = [_weights(self._pulse, taps, delays, cycles)]
        if slopes:
            later, earlier = (
                _weights(self._pulse, taps, delays + step, cycles)
                for step in (DELAY_STEP, -DELAY_STEP)
            )
            lags = (np.arange(taps)[:, None] + delays) / 2
            weights += [(later - earlier) / (2 * DELAY_STEP), -lags * weights[0]]
        rows = np.swapaxes(weights, 1, 2) @ self._delayed
        if slopes:
            rows[2] = 2j * np.pi / self._size * (rows[2] + self._times * rows[0])
        rows *= np.exp(2j * np.pi * np.outer(cycles, self._times))
        return self._project(rows.reshape(-1, len(self._times)))

    def strongest(self, residual: Array) -> tuple[float, int, float]:
        """The energy that one path at a whole delay can explain, that delay, and its shift."""
        from scipy import fft  # slow to import

        best = 0.0, 0, 0.0
        products = np.zeros(2 * self._size, np.complex64)
        for delay, (row, energy) in enumerate(zip(self._delayed, self._energies)):
            products[self._times] = row.conj() * residual / math.sqrt(energy)
            powers = abs(fft.fft(products)[self._searched]) ** 2
            at = int(np.argmax(powers * self._preference))
            best = max(best, (float(powers[at]), delay, float(self._bins[at])))
        return best

    def threshold(self) -> float:
        """Over the noise's variance: CFAR, for as many tests as there are cells."""
        return math.log(len(self._delayed) * len(self._bins) / FALSE_ALARMS)

    def _fit(self, received: Array, places: Array, ridge: float) -> tuple[float, Array, Array]:
        """The cost, the gains and the residual. The ridge keeps two close paths from cancelling."""
        atoms = self._atoms(places)
        gram = atoms.conj() @ atoms.T + ridge * np.eye(len(atoms))
        gains = np.linalg.solve(gram, atoms.conj() @ received)
        residual = received - gains @ atoms
        return (
            np.vdot(residual, residual).real + ridge * np.vdot(gains, gains).real,
            gains,
            residual,
        )

    def _refine(self, received: Array, places: Array, noise: float, ridge: float) -> Any:
        """Levenberg-Marquardt, until a step gains less than a hundredth of the noise."""
        fit, damping, count = self._fit(received, places, ridge), 1e-6, places.shape[1]
        for _ in range(NEWTON_STEPS):
            cost, gains, residual = fit
            atoms, *slopes = self._atoms(places, True).reshape(3, count, -1)
            rows = np.vstack([*(gains[:, None] * s for s in slopes), atoms, 1j * atoms]).view(float)
            normal, gradient = rows @ rows.T, rows @ residual.view(float)
            scales = np.diag(np.diag(normal) + 1e-9 * noise)
            while damping < 1e3:
                step = np.linalg.solve(normal + damping * scales, gradient)[: 2 * count]
                moved = places + np.clip(step.reshape(2, count), -0.5, 0.5)
                moved[0] = np.clip(moved[0], -0.5, len(self._delayed) - 0.5)
                if (tried := self._fit(received, moved, ridge))[0] <= cost:
                    places, fit, damping = moved, tried, max(damping / 10, 1e-8)
                    break
                damping = max(10 * damping, 1e-3)
            if cost - fit[0] < 0.01 * noise:
                break
        return places, *fit[1:]

    def find(
        self, samples: Array, noise_var: float | None = None, count: int | None = None
    ) -> tuple[list[Path], Array]:
        """The paths, strongest first, and what they leave unexplained.

        Without `count`, as many as stand out from the noise, which is the residual's unless given.
        """
        received = self._project(samples[None].astype(complex))[0]
        power = float(np.mean(abs(received) ** 2))
        places, gains, residual = np.zeros((2, 0)), np.zeros(0, complex), received
        while power and len(gains) < (MOST_PATHS if count is None else count):
            left = float(np.mean(abs(residual) ** 2))
            noise = max(left if noise_var is None else noise_var, LEAST_NOISE * power)
            energy, *place = self.strongest(residual)
            if count is None and energy < self.threshold() * noise:
                break
            # As if a gain's variance were the whole channel's power, and the rest were noise.
            rest = max(min(noise, left - energy / len(received)), LEAST_NOISE * power)
            ridge = rest * self._energies.max() / (power * len(received))
            places, gains, residual = self._refine(
                received, np.column_stack([places, place]), rest, ridge
            )
        paths = map(Path, gains.tolist(), *places.tolist())
        return sorted(paths, key=lambda path: -abs(path.gain)), residual
