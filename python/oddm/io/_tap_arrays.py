# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain arrays of taps, one symbol apart, as the records of measured channels."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ._channel_files import FIELDS

NAMES = ("taps", "h", "cir", "impulse_response")
RATES = ("symbol_rate", "sample_rate", "fs")
DELAYS = ("delay", "delays", "tau", "taus", "pathdelays", "path_delays")
# A longer axis is one of frames or of time.
MOST_TAPS = 128
# A frame's taps are kept at twice this many times, which follows half as many Doppler bins.
SLOTS = 128


def choose(arrays: dict[str, Any]) -> tuple[NDArray[Any], float]:
    """The taps, and their symbol rate, which is NaN unless the file names it."""
    numeric = {k: x for k, x in arrays.items() if getattr(x, "dtype", np.dtype("O")).kind in "iufc"}
    rates = [x.item().real for k, x in numeric.items() if k.lower() in RATES and x.size == 1]
    if delays := [name for name in numeric if name.lower() in DELAYS]:
        raise ValueError(
            f"it has {delays[0]}, but taps must lie one symbol apart; for paths at their own "
            "delays, give a profile as CSV, or a function as FILE.py:NAME"
        )
    names = [name for name in numeric if name.lower() in NAMES]
    names = names or [name for name, x in numeric.items() if x.size > 1] or list(numeric)
    if len(names) != 1:
        held = ", ".join(filter(None, arrays)) or "nothing"
        raise ValueError(f"it must hold one array of numbers, or one named taps; it has {held}")
    if names[0] == "H":
        warnings.warn("the array H is read as taps, not as a frequency response", stacklevel=1)
    found = numeric[names[0]]
    taps = _checks.samples("the array of taps", found.squeeze())
    if not taps.any() or taps.ndim > 3:
        raise ValueError(f"its taps have shape {taps.shape}; they need 1 to 3 axes, and some power")
    if found.dtype.kind != "c" and taps.ndim == 2 and min(taps.shape) == 2:
        warnings.warn(
            f"the real array of shape {taps.shape} is read as gains; give I and Q as complex "
            "numbers, and delays with powers as a CSV profile",
            stacklevel=1,
        )
    return taps, float(rates[0]) if rates else math.nan


def _roughness(taps: NDArray[Any], axis: int) -> float:
    """0 for what is constant along an axis, and 1 for what is independent."""
    return float(np.mean(abs(np.diff(taps, axis=axis)) ** 2) / np.mean(2 * abs(taps) ** 2))


def _by_frame(taps: NDArray[Any], size: int) -> NDArray[Any]:
    """As (frames, taps, times), with one time or `size`."""
    if taps.ndim == 1:
        return taps[None, :, None]
    if taps.ndim == 3:
        if size not in taps.shape[1:]:
            raise ValueError(
                f"it holds no measured channels, but an array of shape {taps.shape}; with three "
                f"axes, that must be (frames, taps, m·n), and m·n is {size}"
            )
        return taps if taps.shape[2] == size else taps.swapaxes(1, 2)
    shape = taps.shape
    if shape[1] > shape[0] and (shape[1] > MOST_TAPS or shape[1] == size):
        taps = taps.T
    if len(taps) % size == 0 and _roughness(taps, 0) < 0.1:
        reading = "times by taps", len(taps) > size
        taps = taps.reshape(-1, size, taps.shape[1]).swapaxes(1, 2)
    else:
        reading = (
            "frames of constant taps",
            taps.shape[1] >= len(taps) or _roughness(taps, 0) < 1e-3,
        )
        taps = taps[:, :, None]
    if reading[1]:
        warnings.warn(
            f"the array of shape {shape} is read as {reading[0]}: {len(taps)} frames of "
            f"{taps.shape[1]} taps; to leave no doubt, give it the shape (frames, taps, m·n)",
            stacklevel=1,
        )
    return taps


def as_records(array: NDArray[Any], symbol_rate: float, size: int) -> NDArray[Any]:
    """For frames of `size` symbols."""
    taps = _by_frame(array, size)
    power, m = np.sum(abs(taps.astype(complex)) ** 2, axis=1).mean(axis=1), size
    if taps.shape[2] == 1:
        taps = taps.repeat(3, axis=2)
    else:
        from scipy.interpolate import make_interp_spline  # slow to import

        m = max(1, size // SLOTS)
        times = np.arange(2 * math.ceil(size / m) + 1) * m / 2
        if _roughness(taps, 2) * m**2 > 4:
            raise ValueError("its taps change too fast to be a channel; is their last axis time?")
        degree = min(3, size - 1)
        taps = np.array(
            [make_interp_spline(np.arange(size), x, degree, axis=1)(times) for x in taps]
        )
    records = np.zeros(len(taps), [*FIELDS.items(), ("taps", "<c8", taps.shape[1:])])
    for name, value in {"m": m, "symbol_rate": symbol_rate, "power": power, "taps": taps}.items():
        records[name] = value
    return records
