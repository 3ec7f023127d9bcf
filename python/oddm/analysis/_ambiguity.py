# SPDX-License-Identifier: GPL-3.0-or-later
"""The ambiguity function of what an experiment sends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, sim
from ..sim._frame_link import FrameLink
from ..sim._ofdm_link import OfdmLink
from ._signals import Reals, frames_of, sender

# Points for each bin of delay, at least, and for each of Doppler.
FINE = 8
MOST_POINTS = 257
FLOOR = 1e-12


@dataclass(frozen=True, eq=False)
class Ambiguity:
    """|A(τ, ν)|², where A = ∫ s(t)·s*(t - τ)·exp(-j2πνt) dt, over its value at the origin."""

    delays: Reals
    """In bins, which are samples at the symbol rate."""
    dopplers: Reals
    """In bins, which are cycles per frame."""
    power_db: Reals
    """Of shape (delays, dopplers)."""
    delays_s: Reals
    dopplers_hz: Reals

    @property
    def delay_cut_db(self) -> Reals:
        """At a Doppler shift of zero."""
        return self.power_db[:, len(self.dopplers) // 2]

    @property
    def doppler_cut_db(self) -> Reals:
        """At a delay of zero."""
        return self.power_db[len(self.delays) // 2]

    @property
    def largest_on_grid_db(self) -> float:
        """Over the whole delays and shifts but the origin, where orthogonal symbols have none."""
        is_whole = np.logical_and.outer(self.delays % 1 == 0, self.dopplers % 1 == 0)
        is_whole[len(self.delays) // 2, len(self.dopplers) // 2] = False
        return float(self.power_db[is_whole].max(initial=-np.inf))


def _one_symbol(experiment: sim.Experiment) -> tuple[Any, int, int]:
    """That in the middle of the grid, which no prefix repeats."""
    runner, sps = sender(experiment, FINE)
    is_ofdm = isinstance(runner, OfdmLink)
    grid = np.zeros(runner.grid.is_data.shape if is_ofdm else (experiment.m, experiment.n), complex)  # type: ignore[attr-defined]
    grid[len(grid) // 2, grid.shape[1] // 2] = 1
    if isinstance(runner, FrameLink):
        return runner.waveform_of(grid, sps)
    assert isinstance(runner, OfdmLink)
    return runner.grid.waveform(grid, sps), sps, 0


def ambiguity(
    experiment: sim.Experiment, frames: int = 0, max_delay: float = 8, max_doppler: float = 8
) -> Ambiguity:
    """That of one symbol's pulse, which for ODDM is the DDOP, within so many bins to each side.

    With `frames`, it is the mean over so many frames of random data, as a radar that senses with
    them has it. The radio's packets have only that.
    """
    from scipy.signal import ZoomFFT  # slow to import

    e = _checks.instance("experiment", experiment, sim.Experiment)
    size, count = e.m * e.n, _checks.integer("frames", frames, 0) or int(e._sends_packets)
    reaches = _checks.positive("max_delay", max_delay), _checks.positive("max_doppler", max_doppler)
    if not 1 <= min(reaches) <= max(reaches) <= max(size, 8):
        raise ValueError(f"max_delay and max_doppler must be from 1 to {max(size, 8)} bins")
    power: Any = 0.0
    for samples, sps, _ in frames_of(e, count, FINE) if count else [_one_symbol(e)]:
        lags, steps = _points(reaches[0], sps), _points(reaches[1], FINE)
        band = steps[[0, -1]] / FINE
        to_doppler = ZoomFFT(len(samples), band.tolist(), len(steps), fs=size * sps, endpoint=True)
        padded, half = np.pad(samples.conj(), (lags[-1], 0)), lags[len(lags) // 2 :]
        later = [to_doppler(samples * padded[lags[-1] - k :][: len(samples)]) for k in half]
        # |A(-τ, -ν)| = |A(τ, ν)|
        power = power + abs(np.vstack([np.flip(later[1:]), later])) ** 2
    delays, dopplers = lags / sps, steps / FINE
    levels = 10 * np.log10(np.maximum(power / power[len(lags) // 2, len(steps) // 2], FLOOR))
    return Ambiguity(
        delays, dopplers, levels, delays / (e.m * e.spacing_hz), dopplers * e.spacing_hz / e.n
    )


def _points(reach: float, per_bin: int) -> Any:
    """In steps of one bin over `per_bin`. A wide map has fewer, but keeps every whole bin."""
    strides = [k for k in range(1, per_bin + 1) if per_bin % k == 0]
    stride = next((k for k in strides if 2 * reach * per_bin / k < MOST_POINTS), per_bin)
    last = int(reach * per_bin / stride)
    if last > 4 * MOST_POINTS:
        raise ValueError(
            f"a map reaches at most {4 * MOST_POINTS} bins to each side, not {reach:g}"
        )
    return stride * np.arange(-last, last + 1)
