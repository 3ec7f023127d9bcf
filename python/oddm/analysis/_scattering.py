# SPDX-License-Identifier: GPL-3.0-or-later
"""The scattering function of measured channels."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..io import _text
from ..io._channel_files import read_channels
from ..phy._spreads import delay_moments, doppler_moments

# Over this many frames, the two radios' clocks and carriers are taken to drift along a line.
STRETCH = 200
# In symbols. Frames that lie further from that line did not come at an even pace.
MOST_JITTER = 16
KAISER_BETA = 4.5
# Cells for each symbol of delay, and for each Doppler bin.
FINE = 4, 2


@dataclass(frozen=True, eq=False)
class Scattering:
    """Mean power over delay and Doppler shift, both counted from their means."""

    delays_s: NDArray[np.float64]
    dopplers_hz: NDArray[np.float64]
    power: NDArray[np.float64]
    """Of shape (delays, Doppler shifts). It sums to 1."""
    delay_spread_s: float
    """RMS, like `doppler_spread_hz`. The windows that blur `power` do not widen either."""
    doppler_spread_hz: float
    frames: int


def _stretches(records: NDArray[Any]) -> Iterator[NDArray[Any]]:
    for run in np.unique(records["run"]):
        rows = np.flatnonzero(records["run"] == run)
        for some in np.array_split(rows, math.ceil(len(rows) / STRETCH)):
            stretch = records[some]
            stretch = stretch[stretch["taps"].any(axis=(1, 2))]
            if len(stretch):
                yield stretch


def _about_a_line(times: NDArray[Any], values: NDArray[Any], powers: NDArray[Any]) -> Any:
    times, weights = times - times.mean(), np.sqrt(powers / powers.max())
    basis = np.stack([np.ones(len(times)), times], axis=1)
    line = np.linalg.lstsq(basis * weights[:, None], values * weights, rcond=None)[0]
    return values - basis @ line


def scattering(path: str | os.PathLike[str]) -> Scattering:
    """Of a file from `oddm rx --save-channels`.

    The receiver times and tunes each frame by itself. That is undone, so that the frames add up
    as they would in one long measurement.
    """
    with _text.blaming(path):
        records = read_channels(Path(path))
        if not any(taps.any() for taps in records["taps"]):
            raise ValueError("its taps are all zero")
    rate, (width, times) = float(records["symbol_rate"][0]), records["taps"].shape[1:]
    slot_rate, rolloff = rate / int(records["m"][0]), float(records["rolloff"][0])
    band, time = np.arange(-width, width) / (2 * width), np.arange(times)
    delays = np.arange(-width * FINE[0] // 2, width * FINE[0] // 2 + 1) / FINE[0]
    shifts = np.linspace(-0.5, 0.5, FINE[1] * (times - 1) // 2 + 1)
    to_band = np.exp(-2j * np.pi * np.outer(band, np.arange(width)))
    to_delays = np.exp(2j * np.pi * np.outer(delays, band)) * np.kaiser(len(band), KAISER_BETA)
    to_shifts = (
        np.exp(-1j * np.pi * np.outer(time, shifts)) * np.kaiser(times, KAISER_BETA)[:, None]
    )
    power, variances, total = np.zeros((len(delays), len(shifts))), np.zeros(2), 0.0
    for stretch in _stretches(records):
        all_taps = stretch["taps"].astype(complex)
        powers = np.mean(abs(all_taps) ** 2, axis=(1, 2))
        all_taps, powers = all_taps / math.sqrt(powers.mean()), powers / powers.mean()
        delay, delay_spread = np.transpose([delay_moments(taps, rolloff) for taps in all_taps])
        shift, shift_spread = np.transpose([doppler_moments(taps) for taps in all_taps])
        late = _about_a_line(stretch["time_s"], stretch["first_delay"] + delay, powers)
        late *= abs(late).max() <= MOST_JITTER
        high = _about_a_line(stretch["time_s"], stretch["cfo_hz"] / slot_rate + shift, powers)
        for taps, moved, turned in zip(all_taps, late - delay, high - shift):
            response = (to_band @ taps) * np.exp(-2j * np.pi * band * moved)[:, None]
            power += (
                abs(to_delays @ (response * np.exp(1j * np.pi * turned * time)) @ to_shifts) ** 2
            )
        variances += [powers @ (delay_spread**2 + late**2), powers @ (shift_spread**2 + high**2)]
        total += powers.sum()
    spreads = np.sqrt(variances / total)
    return Scattering(
        delays / rate,
        shifts * slot_rate,
        power / power.sum(),
        float(spreads[0] / rate),
        float(spreads[1] * slot_rate),
        len(records),
    )
