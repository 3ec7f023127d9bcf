# SPDX-License-Identifier: GPL-3.0-or-later
"""CP-OFDM: its resource grid, its passage through paths, and its Wiener estimator.

Grids have shape (symbols, subcarriers), from the lowest frequency up. Delays are in samples, and
Doppler shifts in cycles a sample.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]

SLOT = 14
# Where 5G NR puts one to four DMRS symbols in a slot.
NR_PILOT_SYMBOLS = ((), (2,), (2, 11), (2, 7, 11), (2, 5, 8, 11))
# Of the Nyquist limit. This gives NR's usual 1, 2 and 3 symbols.
PILOT_MARGIN = 0.9


class Rays(NamedTuple):
    gains: Complex
    delays: Real
    shifts: Real


def pilot_symbols(per_slot: int) -> tuple[int, ...]:
    if per_slot < len(NR_PILOT_SYMBOLS):
        return NR_PILOT_SYMBOLS[per_slot]
    return tuple(k * SLOT // per_slot for k in range(per_slot))


def pilots_for(cycles_per_symbol: float) -> int:
    """The fewest pilot symbols a slot whose widest gap still samples such a Doppler shift."""
    for count in range(1, SLOT):
        places = pilot_symbols(count)
        if 2 * cycles_per_symbol * np.diff([*places, places[0] + SLOT]).max() <= PILOT_MARGIN:
            return count
    return SLOT


def _phasors(a: Any, b: Any) -> Any:
    return np.exp(2j * np.pi * np.multiply.outer(a, b))


class OfdmGrid:
    """Every subcarrier is used. A pilot symbol has pilots on every other one, and data between."""

    def __init__(self, subcarriers: int, symbols: int, cp_len: int, pilots_per_slot: int) -> None:
        if cp_len > subcarriers:
            raise ValueError(
                f"OFDM's cyclic prefix, cp_len={cp_len}, is longer than its symbol of "
                f"{subcarriers} samples; give a shorter one, or a narrower ofdm_spacing_hz"
            )
        self.subcarriers, self.symbols, self.cp_len = subcarriers, symbols, cp_len
        self.period = subcarriers + cp_len
        self.frequencies = (np.arange(subcarriers) - subcarriers // 2) / subcarriers
        self.pilot_rows = np.flatnonzero(
            np.isin(np.arange(symbols) % SLOT, pilot_symbols(pilots_per_slot))
        )
        if pilots_per_slot and not self.pilot_rows.size:
            raise ValueError(f"{symbols} OFDM symbols end before the first pilots; use a larger n")
        self.is_data = np.ones((symbols, subcarriers), bool)
        self.is_data[self.pilot_rows, ::2] = False
        signs = 2.0 * _core.seeded_bits(0, 0, 2 * int((~self.is_data).sum())) - 1
        self.pilots: Complex = signs.view(complex).reshape(-1, (subcarriers + 1) // 2) / 2**0.5

    def fill(self, data: NDArray[Any]) -> Complex:
        """Frequency first. What whole blocks leave over is filled with the first symbols."""
        grid = np.empty(self.is_data.shape, complex)
        grid[self.is_data] = np.resize(data, int(self.is_data.sum()))
        grid[self.pilot_rows, ::2] = self.pilots
        return grid

    def _windows(self, grid: Complex, delay: float) -> Complex:
        shifted = np.fft.ifftshift(grid * _phasors(-delay, self.frequencies), axes=1)
        return np.fft.ifft(shifted, norm="ortho")

    def waveform(self, grid: Complex, sps: int) -> Complex:
        """With its cyclic prefixes, at `sps` samples a sample, and with no window or filter."""
        fine = np.stack([self._windows(grid, -k / sps) for k in range(sps)], axis=2)
        return np.hstack([fine[:, self.subcarriers - self.cp_len :], fine]).ravel()

    def fadings(self, rays: Rays) -> Iterator[tuple[float, int, Complex]]:
        """Each delay, the samples by which it passes the prefix, and its gain in each window."""
        times, starts = np.arange(self.subcarriers), self.period * np.arange(self.symbols)
        for delay in np.unique(rays.delays):
            at = rays.delays == delay
            shifts = rays.shifts[at]
            fading = (_phasors(starts - delay, shifts) * rays.gains[at]) @ _phasors(shifts, times)
            yield delay, max(0, int(np.ceil(delay - self.cp_len))), fading

    def taps(self, rays: Rays) -> tuple[Any, float]:
        """Each symbol's channel in time, as (symbols, taps, subcarriers), and the power of what
        earlier symbols add. A delay between two samples spreads over all taps."""
        size, weights, gains, intruding = self.subcarriers, [], [], 0.0
        for delay, late, fading in self.fadings(rays):
            intruding += np.sum(abs(fading[:, :late]) ** 2) / fading.size
            fading[:, :late] = 0
            weights.append(np.fft.ifft(np.fft.ifftshift(_phasors(-delay, self.frequencies))))
            gains.append(fading)
        spread = np.where(np.abs(weights) > 1e-9, weights, 0).T.astype(np.complex64)
        count = np.flatnonzero(spread.any(axis=1))[-1] + 1 if size > 1 else 1
        return spread[:count] @ np.stack(gains, axis=1).astype(np.complex64), intruding

    def receive(self, grid: Complex, rays: Rays) -> tuple[Complex, Complex, Real]:
        """The received grid before noise, its true gains, and each symbol's interference power.

        The signal is a sum of subcarriers in continuous time, so any delay is exact. A path
        later than the cyclic prefix brings the previous symbol into the window.
        """
        if rays.delays.max() > self.period:
            raise ValueError(
                f"a path at {rays.delays.max():g} samples is later than a whole OFDM symbol of "
                f"{self.period}; use a narrower ofdm_spacing_hz"
            )
        windows, gains = np.zeros_like(grid), np.zeros_like(grid)
        interference = np.zeros(self.symbols)
        for delay, late, fading in self.fadings(rays):
            delayed = self._windows(grid, delay)
            if late:
                previous = self._windows(np.roll(grid, 1, axis=0), delay - self.period)
                delayed[:, :late] = previous[:, :late]
            windows += fading * delayed
            useful = fading[:, late:].sum(axis=1) / self.subcarriers
            gains += np.outer(useful, _phasors(-delay, self.frequencies))
            interference += np.mean(abs(fading) ** 2, axis=1) - abs(useful) ** 2
        received = np.fft.fftshift(np.fft.fft(windows, norm="ortho"), axes=1)
        return received, gains, np.maximum(interference, 0)


class WienerEstimator:
    """The two-dimensional linear MMSE estimate from all pilots of a frame.

    It is given the channel's statistics, as the rays of many draws. Their correlation is taken as
    that in time times that in frequency, so the eigenvectors of the two solve it exactly.
    """

    def __init__(self, grid: OfdmGrid, rays: Rays, draws: int) -> None:
        powers = abs(rays.gains) ** 2 / draws
        inside = 1 - np.clip(np.ceil(rays.delays - grid.cp_len) / grid.subcarriers, 0, 1)
        useful = powers * (inside * np.sinc(rays.shifts * grid.subcarriers * inside)) ** 2
        self._grid, self._power = grid, useful.sum()
        self._interference = max(0.0, powers.sum() - self._power)

        def modes(places: Real, rates: Real, pilots: Any) -> tuple[Any, Any, Any]:
            distinct, which = np.unique(rates, return_inverse=True)
            by_lag = _phasors(places, distinct) @ np.bincount(which, useful) / self._power
            lags = np.subtract.outer(np.arange(len(places)), pilots)
            to_pilots = np.where(lags < 0, by_lag[abs(lags)].conj(), by_lag[abs(lags)])
            values, vectors = np.linalg.eigh(to_pilots[pilots])
            return np.maximum(values, 0), vectors, to_pilots @ vectors

        steps = np.arange(grid.subcarriers)
        times = grid.period * np.arange(grid.symbols, dtype=float)
        self._time = modes(times, rays.shifts, grid.pilot_rows)
        self._frequency = modes(steps / grid.subcarriers, -rays.delays, steps[::2])

    def estimate(self, received: Complex, noise_var: float) -> tuple[Complex, Real]:
        """The gains, and for each the variance of the noise, the interference and its own error."""
        (a, u, in_time), (b, v, in_frequency) = self._time, self._frequency
        noise = max(noise_var + self._interference, 1e-9 * self._power)
        weights = self._power / (self._power * np.outer(a, b) + noise)
        least_squares = received[self._grid.pilot_rows, ::2] / self._grid.pilots
        gains = in_time @ (u.conj().T @ least_squares @ v.conj() * weights) @ in_frequency.T
        explained = abs(in_time) ** 2 @ weights @ (abs(in_frequency) ** 2).T
        return gains, noise + self._power * np.maximum(1 - explained, 0)
