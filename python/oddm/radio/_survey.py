# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be told of samples without knowing an air format: their level, clipping and band."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._checks import Samples

Blocks = NDArray[np.complex128]
Spectrum = NDArray[np.float64]

EXCERPT_SAMPLES = 1 << 18
BINS = 256
# The shortest burst fills this many blocks of BINS samples, even at the lowest sample rate.
LEAST_BLOCKS = 4
# In steady noise, the strongest blocks have 1.3 times the power of the weak ones.
LEAST_BURST = 1.6
# A radio's filters leave its noise flat over this share of the sample rate.
FLAT_BAND = 0.7
# Of the power that stands above the noise, to the noise. Weak spurs stay below it.
LEAST_SIGNAL = 0.25
FULL_SCALE = 0.995
# Of the flattest stretch beside a band, in the band's half widths.
BESIDE = (1.03, 1.25)


class Strongest:
    """Keeps the excerpt of a stream that has the most energy, with zeros for NaN and infinity."""

    def __init__(self) -> None:
        self._best: tuple[float, Samples] = (-1.0, np.zeros(0, np.complex64))
        self._held: list[Samples] = []
        self._count = 0

    @staticmethod
    @np.errstate(all="ignore")
    def _rated(window: Samples) -> tuple[float, Samples]:
        energy = float(np.vdot(window, window).real - abs(window.sum()) ** 2 / max(len(window), 1))
        if not math.isfinite(energy):
            window = np.where(np.isfinite(window), window, 0)
            energy = float(np.var(window, dtype=np.complex128).real) * len(window)
        return energy, window

    def _better(self, window: Samples) -> tuple[float, Samples]:
        return max(self._best, self._rated(window), key=lambda rated: rated[0])

    def add(self, samples: Samples) -> None:
        self._held.append(np.array(samples))
        self._count += len(samples)
        while self._count >= EXCERPT_SAMPLES:
            held = np.concatenate(self._held) if len(self._held) > 1 else self._held[0]
            self._best = self._better(held[:EXCERPT_SAMPLES])
            self._held = [held[EXCERPT_SAMPLES // 2 :]]
            self._count -= EXCERPT_SAMPLES // 2

    def best(self) -> tuple[float, Samples]:
        """Its energy, and the excerpt."""
        return self._better(np.concatenate(self._held)) if self._held else self._best


def _blocks(excerpt: Samples) -> Blocks:
    return excerpt[: len(excerpt) // BINS * BINS].astype(np.complex128).reshape(-1, BINS)


def _is_busy(blocks: Blocks) -> NDArray[np.bool_]:
    """Where the signal is on, or everywhere if it is steady."""
    powers = np.var(blocks, axis=1)
    high, low = np.sort(powers)[-min(LEAST_BLOCKS, len(powers))], np.quantile(powers, 0.1)
    least = max(high / 4, math.sqrt(high * low)) if high > LEAST_BURST * low else 0
    return np.asarray(powers >= least)


def busy_blocks(excerpt: Samples) -> Blocks:
    """Blocks of BINS samples with no DC, and zeros in those where the signal is off."""
    blocks = _blocks(excerpt)
    if not len(blocks):
        return blocks
    is_busy = _is_busy(blocks)
    return np.asarray((blocks - blocks[is_busy].mean()) * is_busy[:, None])


def _periodograms(blocks: Blocks) -> Spectrum:
    """From -1/2 to 1/2 cycles a sample. The mean of each is its block's power."""
    window = np.hanning(BINS) / np.linalg.norm(np.hanning(BINS))
    return np.asarray(np.abs(np.fft.fftshift(np.fft.fft(blocks * window), axes=1)) ** 2)


def _without_lines(spectrum: Spectrum) -> Spectrum:
    return np.asarray(np.median([np.roll(spectrum, shift) for shift in range(-3, 4)], axis=0))


def shape_of(blocks: Blocks) -> Spectrum | None:
    """The spectrum without steady tones. Each block counts alike, so no outlier can shape it."""
    powers = _periodograms(blocks)
    powers = powers[powers.sum(axis=1) > 0]
    if len(powers) < LEAST_BLOCKS:
        return None
    return _without_lines(np.mean(powers / powers.sum(axis=1, keepdims=True), axis=0)) + 1e-12


def band_above(spectrum: Spectrum, floor: float) -> tuple[float, float]:
    """The centre and the width between the half-power points, in cycles a sample."""
    above = np.maximum(spectrum - floor, 0)
    level = (above**2).sum() / max(above.sum(), 1e-30)
    inside = np.flatnonzero(above >= level / 2)
    first, last = int(inside[0]), int(inside[-1])
    return ((first + last) / 2 - BINS // 2) / BINS, (last - first + 1) / BINS


def _clipped_share(blocks: Blocks, has_full_scale: bool) -> float:
    """Of the samples whose I or Q is at the rail: full scale, or a value at which they pile up."""
    values = blocks.view(np.float64).reshape(-1, 2)
    peaks = abs(values).max(axis=1)
    top = float(peaks.max())
    # A carrier lingers near its peak too, but it stays on a circle, and noise keeps it from one
    # exact value. Weak noise in a few steps is not clipped either.
    in_corners = float(np.mean(abs(blocks) > 1.05 * top))
    if has_full_scale and top >= FULL_SCALE:
        at_rail = float(np.mean(peaks >= FULL_SCALE))
    else:
        is_at_rail = (values == values.max(axis=0)) | (values == values.min(axis=0))
        at_rail, near_rail = float(np.mean(is_at_rail.any(axis=1))), np.mean(peaks >= 0.9 * top)
        is_fine = top >= FULL_SCALE or len(np.unique(np.round(values / top, 3))) > 64
        at_rail *= is_fine and at_rail > max(0.55 * near_rail, 0.01)
    return float(at_rail) if in_corners > 0.2 * at_rail else 0.0


@dataclass(frozen=True)
class Survey:
    """Of the time in which a signal is on. DC is left out."""

    power: float
    noise: float
    """Over the whole sample rate."""
    clipped: float
    """The share of the samples."""
    centre: float
    """In cycles a sample, as is the width."""
    width: float
    excess: float
    """The power that stands above the noise."""
    has_signal: bool
    kurtosis: float
    """E|x|⁴ over the square of E|x|²: 2 for a Gaussian signal, and 1 for a constant envelope."""
    quiet: Spectrum
    """Between the bursts, or of all the time if there is no pause."""
    has_pauses: bool

    def floor(self, centre: float, width: float) -> float | None:
        """As `noise`, but for the place of a band whose signal is left out. None if none shows."""
        cycles = (np.arange(BINS) - BINS // 2) / BINS
        apart = np.abs(cycles - centre) / (width / 2)
        sides = (
            self.quiet[side & (BESIDE[0] < apart) & (apart < BESIDE[1])]
            for side in (cycles < centre, cycles > centre)
        )
        beside = [float(np.median(side)) for side in sides if len(side) > 2]
        # A pause may be only a fade, or hold an interferer.
        inside = [float(np.median(self.quiet[apart < 0.8]))] * self.has_pauses
        return min(beside + inside, default=None)


def survey(excerpt: Samples, has_full_scale: bool) -> Survey | None:
    """None if the samples are too few, or all the same."""
    blocks = _blocks(excerpt)
    blocks = blocks[(blocks != blocks[:, :1]).any(axis=1)]
    if len(blocks) < LEAST_BLOCKS:
        return None
    is_busy = _is_busy(blocks)
    powers = _periodograms(blocks - blocks.mean())
    spectrum = powers[is_busy].mean(axis=0)
    has_pauses = bool(np.sum(~is_busy) >= LEAST_BLOCKS)
    quiet = powers[~is_busy].mean(axis=0) if has_pauses else spectrum
    envelope = np.abs(blocks[is_busy] - blocks.mean()) ** 2
    edge = round(BINS * (1 - FLAT_BAND) / 2)
    noise = max(float(np.quantile(_without_lines(quiet)[edge:-edge], 0.1)), 1e-12 * spectrum.mean())
    excess = float(np.maximum(spectrum - noise, 0).mean())
    scatter = 1.5 / math.sqrt(is_busy.sum())  # of a spectrum from few blocks
    return Survey(
        float(spectrum.mean()),
        noise,
        _clipped_share(blocks[is_busy], has_full_scale),
        *band_above(spectrum, noise),
        excess,
        excess > (LEAST_SIGNAL + scatter) * noise,
        float(np.median(np.mean(envelope**2, axis=1) / np.mean(envelope, axis=1) ** 2)),
        quiet,
        has_pauses,
    )
