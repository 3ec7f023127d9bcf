# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms as unitary maps from an (m, n) grid to m·n samples. Each is written as a plug-in."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _checks
from .._checks import Samples
from ._plugins import Plugin, blaming, instance, running
from ._waveform import Frame

# Of a probe's norm. Single precision stays a hundred times below it.
UNITARY_TOLERANCE = 1e-4


def _turns(cycles: Any) -> Samples:
    return np.exp(2j * np.pi * (cycles % 1)).astype(np.complex64)


class Afdm:
    """s[q] = Σₖ x[k]·exp(j2π(c₁q² + c₂k² + qk/L))/√L, with x = grid.ravel()."""

    def __init__(self, frame: Frame, c1: float, c2: float) -> None:
        self._shape, self._c1 = (frame.m, frame.n), c1
        squares = np.arange(frame.m * frame.n) ** 2.0
        self._chirps = _turns(c1 * squares), _turns(c2 * squares)
        self._inverses = [chirp.conj() for chirp in self._chirps]

    def modulate(self, grid: Samples) -> Samples:
        from scipy import fft  # slow to import, and keeps single precision

        return fft.ifft(grid.ravel() * self._chirps[1], norm="ortho") * self._chirps[0]

    def demodulate(self, samples: Samples) -> Samples:
        from scipy import fft

        spectrum = fft.fft(samples * self._inverses[0], norm="ortho")
        return (spectrum * self._inverses[1]).reshape(self._shape)

    def prefix_phases(self, count: int) -> Samples:
        """The chirp-periodic prefix: s[q] over s[q + L], for q from -count to -1."""
        size = len(self._chirps[0])
        return _turns(-self._c1 * size * (size + 2.0 * np.arange(-count, 0)))


class Otsm:
    """ODDM with Walsh functions, in order of sequency, in place of the Doppler tones."""

    def __init__(self, frame: Frame) -> None:
        from scipy.linalg import hadamard

        if frame.n & (frame.n - 1) or frame.n > 1024:
            raise ValueError(f"otsm needs n to be a power of 2, up to 1024, not n={frame.n}")
        rows = hadamard(frame.n)
        order = np.argsort(np.count_nonzero(np.diff(rows), axis=1))
        self._walsh = (rows[order] / frame.n**0.5).astype(np.complex64)

    def modulate(self, grid: Samples) -> Samples:
        return (self._walsh @ grid.T).ravel()

    def demodulate(self, samples: Samples) -> Samples:
        return samples.reshape(len(self._walsh), -1).T @ self._walsh


class SingleCarrier:
    def __init__(self, frame: Frame) -> None:
        self._shape = frame.m, frame.n

    def modulate(self, grid: Samples) -> Samples:
        return grid.flatten()

    def demodulate(self, samples: Samples) -> Samples:
        return samples.reshape(self._shape).copy()


class OfdmSymbol(SingleCarrier):
    """grid.ravel() holds the subcarriers, from the lowest frequency up."""

    def modulate(self, grid: Samples) -> Any:
        return np.fft.ifft(np.fft.ifftshift(grid.ravel()), norm="ortho")

    def demodulate(self, samples: Samples) -> Any:
        return np.fft.fftshift(np.fft.fft(samples, norm="ortho")).reshape(self._shape)


class OwnTransform:
    """A user's waveform, with its results checked. One that is not unitary is refused."""

    def __init__(self, plugin: Plugin, frame: Frame) -> None:
        self._plugin, self._shape = plugin, (frame.m, frame.n)
        self.made = instance(plugin, "waveform", frame)
        probes = np.random.default_rng(0).standard_normal((4, frame.m, 2 * frame.n)).view(complex)
        for grid in probes.astype(np.complex64):
            sent, norm = self.modulate(grid), np.linalg.norm(grid)
            if abs((gain := np.linalg.norm(sent) / norm) - 1) > UNITARY_TOLERANCE:
                self._refuse(f"modulate multiplies the energy by {gain**2:.4g}")
            if np.linalg.norm(self.demodulate(sent) - grid) > UNITARY_TOLERANCE * norm:
                self._refuse("demodulate does not undo modulate")
        a, b = probes[:2]
        mixed = self.modulate((a + 2j * b).astype(np.complex64))
        apart = [self.modulate(part.astype(np.complex64)) for part in (a, b)]
        if np.linalg.norm(mixed - apart[0] - 2j * apart[1]) > 3 * UNITARY_TOLERANCE * norm:
            self._refuse("modulate is not linear over the complex numbers")

    def _refuse(self, cause: str) -> None:
        raise ValueError(
            f"the waveform {self._plugin} is not unitary: {cause}; Eb/N0 and the detectors rest on "
            'that, so use transforms such as np.fft.ifft(x, norm="ortho")'
        )

    def _call(self, name: str, values: Samples, shape: tuple[int, ...]) -> Samples:
        with running(self._plugin):
            found = getattr(self.made, name)(values.copy())
        with blaming(self._plugin):
            return _checks.samples(f"the result of {name}", found, shape).copy()

    def modulate(self, grid: Samples) -> Samples:
        return self._call("modulate", grid, (grid.size,))

    def demodulate(self, samples: Samples) -> Samples:
        return self._call("demodulate", samples, self._shape)
