# SPDX-License-Identifier: GPL-3.0-or-later
"""Replays measured channels, frame after frame."""

from __future__ import annotations

import functools
import hashlib
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..io import _tap_arrays, _text
from ..io._channel_files import PIECE, checked, load_arrays, records_in
from ._plugins import Plugin
from ._spreads import doppler_moments
from ._waveform import Frame

# Of the channel's power: the taps at either end that are left out, and a frame's misfit.
NEGLIGIBLE = 1e-5
# The sinusoids that stand for a tap have a period of this many frames, whose two ends differ.
PERIOD = 1.5
# Their power over the taps'. Those that cancel within the frame would swell just beyond it.
MOST_CANCELLING = 1.5
# A larger file does not travel to a cluster's workers, who then read it from the same path.
MOST_SENT_BYTES = 16 << 20


@functools.lru_cache(64)
def _sinusoids(times: int, reach: int) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Their shifts in cycles a slot, their values, and what fits them to a tap."""
    shifts = np.arange(-reach, reach + 1) / (PERIOD * (times - 1) / 2)
    values = np.exp(1j * np.pi * np.outer(shifts, np.arange(times)))
    return shifts, values, np.linalg.pinv(values, 3e-3)


class MeasuredChannels:
    """Frame i has the channel of record i, and the first comes again after the last.

    Each run is scaled to a mean power of 1, so fading from frame to frame is kept.
    """

    def __init__(self, records: NDArray[Any]) -> None:
        self._records = records
        self.m, self.symbol_rate = int(records["m"][0]), float(records["symbol_rate"][0])
        self.n = records["taps"].shape[2] // 2
        runs = np.unique(records["run"], return_inverse=True)[1]
        means = np.bincount(runs, records["power"]) / np.bincount(runs)
        if means.min() <= 0:
            raise ValueError("one of its runs has no power")
        self._gains = means[runs] ** -0.5
        profile = np.zeros(records["taps"].shape[1])
        for first in range(0, len(records), PIECE):
            piece, gains = records[first : first + PIECE], self._gains[first : first + PIECE]
            profile += gains**2 @ (abs(piece["taps"].astype(complex)) ** 2).sum(axis=2)
        if not profile.any():
            raise ValueError("its taps are all zero")
        shares = np.cumsum(profile) / profile.sum()
        self._first, last = map(int, np.searchsorted(shares, [NEGLIGIBLE, 1 - NEGLIGIBLE]))
        self.num_taps = last - self._first + 1
        self.power = float(profile.sum()) / len(records) / records["taps"].shape[2]
        """As it is replayed. It is 1, unless the taps were edited and their powers were not."""

    def __len__(self) -> int:
        return len(self._records)

    def doppler_moments(self, count: int) -> NDArray[Any]:
        """The means and the RMS spreads of the first frames, in cycles a symbol."""
        return np.transpose([doppler_moments(x) for x in self._records["taps"][:count]]) / self.m

    def check(self, frame: Frame, symbol_rate: float) -> None:
        if frame.m * frame.n > self.m * self.n:
            raise ValueError(
                f"the channels were measured over frames of m={self.m} by n={self.n}, and a frame "
                f"of m={frame.m} by n={frame.n} lasts longer; use one of {self.m * self.n} symbols "
                "or fewer"
            )
        if abs(symbol_rate / self.symbol_rate - 1) > 1e-3:
            warnings.warn(
                f"the channels were measured at {self.symbol_rate:g} symbols a second, and are "
                f"replayed symbol for symbol at {symbol_rate:g}; spacing_hz="
                f"{self.symbol_rate / frame.m:g} keeps their time scale",
                stacklevel=1,
            )

    def paths(self, frame: Frame, _seed: int, index: int) -> list[_core.Path]:
        """Each tap as the fewest sinusoids that follow it."""
        index %= len(self)
        taps = self._records["taps"][index, self._first : self._first + self.num_taps]
        delays = np.flatnonzero(taps.any(axis=1))
        if not len(delays):
            return [_core.Path(1e-10, 0, 0)]
        centre, times = doppler_moments(taps)[0], taps.shape[1]
        taps = taps[delays] * self._gains[index] * np.exp(-1j * np.pi * centre * np.arange(times))
        energy, widest = np.linalg.norm(taps) ** 2, int(PERIOD * self.n)
        for reach in (*range(0, widest, max(2, widest // 24)), widest):
            shifts, values, fit = _sinusoids(times, reach)
            gains = taps @ fit
            is_tame = np.linalg.norm(gains) ** 2 * times <= MOST_CANCELLING * energy
            if is_tame and np.linalg.norm(gains @ values - taps) ** 2 <= NEGLIGIBLE * energy:
                break
        cycles = (shifts + centre) / self.m
        # A path's phase runs from the time of sending, and a tap's from that of arrival.
        gains *= np.exp(2j * np.pi * np.outer(delays, cycles))
        bins = (cycles * frame.m * frame.n).tolist()
        return [
            _core.Path(gain, delay, shift)
            for delay, row in zip(delays.tolist(), gains.tolist())
            for gain, shift in zip(row, bins)
        ]


class ChannelFile:
    """Records of measured channels, or a plain array of taps."""

    def __init__(self, path: Path, arrays: dict[str, Any] | None = None, sha256: str = "") -> None:
        self._path, self._by_size = path.absolute(), dict[int, MeasuredChannels]()
        with _text.blaming(path):
            arrays = load_arrays(path) if arrays is None else arrays
            if (records := records_in(arrays)) is None:
                self._array, self._symbol_rate = _tap_arrays.choose(arrays)
                digest = hashlib.sha256(repr(self._array.shape).encode())
            else:
                self._array, self._symbol_rate, digest = checked(records), 0, hashlib.sha256()
            for first in range(0, len(self._array), PIECE):
                digest.update(self._array[first : first + PIECE].tobytes())
            self.sha256 = digest.hexdigest()
            if sha256 not in ("", self.sha256):
                raise ValueError("it is not the file that the sweep began with")

    def __reduce__(self) -> Any:
        arrays = None
        if self._array.nbytes <= MOST_SENT_BYTES:
            arrays = {"taps": np.array(self._array), "symbol_rate": np.array(self._symbol_rate)}
        return ChannelFile, (self._path, arrays, self.sha256)

    def for_frames(self, size: int) -> MeasuredChannels:
        if size not in self._by_size:
            with _text.blaming(self._path.name):
                records = self._array
                if not records.dtype.names:
                    records = _tap_arrays.as_records(records, self._symbol_rate, size)
                self._by_size[size] = MeasuredChannels(records)
        return self._by_size[size]


def as_measured(channel: Any) -> Plugin:
    """Under the file's name and its hash, as a result file notes any part of the user's."""
    if isinstance(channel, Plugin):
        return channel
    found = ChannelFile(Path(channel).expanduser())
    return Plugin.make(os.fspath(channel), found.sha256, target=found, _token=found.sha256)


def channels_of(channel: Any, size: int) -> MeasuredChannels:
    """For frames of `size` symbols. A plug-in from a result file has no target yet."""
    plugin = as_measured(channel)
    return (plugin.target or ChannelFile(Path(plugin), sha256=plugin.sha256)).for_frames(size)
