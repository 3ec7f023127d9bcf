# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum and the peak-to-average power ratio of what an experiment sends."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks, sim
from ..sim._links import build
from ..sim._runner import Runner

Reals = NDArray[np.float64]
# The least samples a symbol. Fewer miss peaks, and fold the side lobes back into view.
PAPR_SPS = 4
SPECTRUM_SPS = 16
SPECTRUM_REACH = 2
BINS_PER_BAND = 128
# In symbol rates. A channel this wide just holds the default pulse.
CHANNEL = 1.25


class Spectrum(NamedTuple):
    frequency_hz: Reals
    psd_db: Reals
    """0 dB is the signal's power, spread evenly over the symbol rate."""


class Papr(NamedTuple):
    papr_db: Reals
    """Of each frame, in rising order."""
    ccdf: Reals
    """The share of frames that reach it."""


def sender(experiment: sim.Experiment, least_sps: int) -> tuple[Runner, int]:
    """Also the samples a symbol to ask it for."""
    sps = max(_checks.instance("experiment", experiment, sim.Experiment).sps, least_sps)
    if experiment._sends_packets:
        experiment = dataclasses.replace(experiment, sps=sps)
    return build(experiment)[1], sps


def frames_of(
    experiment: sim.Experiment, count: int, least_sps: int
) -> Iterator[tuple[NDArray[Any], int, int]]:
    """Each frame of random data as samples, with its samples a symbol and those of each tail."""
    runner, sps = sender(experiment, least_sps)
    for index in range(_checks.integer("frames", count, 1)):
        yield runner.waveform(experiment.seed, index, sps)


def aclr_db(curve: Spectrum, symbol_rate: float) -> float | None:
    """The adjacent channel leakage ratio. None if the spectrum ends within its own channel."""
    channels, power = abs(curve.frequency_hz) / (CHANNEL * symbol_rate), 10 ** (curve.psd_db / 10)
    adjacent = power[(channels > 0.5) & (channels <= 1.5)].sum() / 2
    return float(10 * np.log10(power[channels <= 0.5].sum() / adjacent)) if adjacent else None


def spectrum(experiment: sim.Experiment, frames: int = 20) -> Spectrum:
    """The power spectral density of frames sent back to back, by Welch's method.

    It reaches twice the symbol rate to each side. OFDM has no window, filter or guard band.
    """
    from scipy.signal import welch

    total, pending = 0.0, np.zeros(0, complex)
    for samples, sps, _ in frames_of(experiment, frames, SPECTRUM_SPS):
        pending, size = np.concatenate([pending, samples]), BINS_PER_BAND * sps
        if segments := max(0, 2 * len(pending) // size - 1):
            options = {"nperseg": size, "detrend": False, "return_onesided": False}
            total = total + segments * welch(pending, window="blackmanharris", **options)[1]
            pending = pending[segments * size // 2 :]
    if not np.any(total):
        raise ValueError(f"a spectrum needs {BINS_PER_BAND} symbols or more; use more frames")
    bands = np.fft.fftshift(np.fft.fftfreq(size, 1 / sps))
    density = np.fft.fftshift(total) / np.sum(total) * BINS_PER_BAND
    shown = abs(bands) <= SPECTRUM_REACH
    return Spectrum(
        bands[shown] * experiment.m * experiment.spacing_hz,
        10 * np.log10(np.maximum(density[shown], 1e-15)),
    )


def papr(experiment: sim.Experiment, frames: int = 1000) -> Papr:
    """Each frame's peak power over its own mean power, with its prefixes and pilots."""
    ratios = []
    for samples, _, tail in frames_of(experiment, frames, PAPR_SPS):
        power = abs(samples) ** 2
        # The pulse's tails add time but next to no energy.
        energy, length = power.sum(), len(power) - 2 * tail
        ratios.append(power.max() * length / energy if energy else 1.0)
    return Papr(10 * np.log10(np.sort(ratios)), np.arange(len(ratios), 0, -1) / len(ratios))
