# SPDX-License-Identifier: GPL-3.0-or-later
"""Delay and Doppler of measured taps, given as (delay, time) with two times a slot."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray


@functools.cache
def _band(count: int, width: float) -> NDArray[Any]:
    """From taps to the frequency response at points across the band, under a cosine window."""
    places = (np.arange(2 * count) + 0.5) / (2 * count) - 0.5
    turns = np.exp(-2j * np.pi * np.outer(width * places, np.arange(count)))
    return (np.cos(np.pi * places)[:, None] ** 0.5 * turns).astype(np.complex64)


def delay_moments(taps: NDArray[Any], rolloff: float) -> tuple[float, float]:
    """The mean and the RMS spread of the delay, in symbols.

    The moments of |taps|² would count the pulse's own width, and give one path between two taps
    a spread of 0.4 symbols. In the flat part of the pulse's band the frequency response H is the
    channel's alone, and its derivative weighs each path by its delay, so that one path gives 0.
    """
    band = _band(len(taps), max(1 - rolloff, 0.25))
    response, weighted = band @ taps, band @ (np.arange(len(taps), dtype="f")[:, None] * taps)
    if (energy := float(np.vdot(response, response).real)) == 0:
        return math.nan, math.nan
    mean = float(np.vdot(response, weighted).real) / energy
    return mean, float(np.linalg.norm(weighted - mean * response)) / math.sqrt(energy)


def doppler_moments(taps: NDArray[Any]) -> tuple[float, float]:
    """The mean and the RMS spread of the Doppler shift, in cycles a slot."""
    earlier, later = taps[:, :-1].astype(complex), taps[:, 1:].astype(complex)
    if (energy := (np.vdot(earlier, earlier).real + np.vdot(later, later).real) / 2) == 0:
        return math.nan, math.nan
    lagged = complex(np.vdot(earlier, later)) / energy
    # A path that lies ν from the mean adds cos πν to the correlation over half a slot.
    return float(np.angle(lagged)) / math.pi, math.acos(min(abs(lagged), 1)) / math.pi
