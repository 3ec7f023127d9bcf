# SPDX-License-Identifier: GPL-3.0-or-later
"""What a listener takes its samples from. `devices` has the source for a radio."""

from __future__ import annotations

import abc
import collections
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Samples
from ..io import _text
from ..recordings._datatypes import CF32
from ..recordings._recording import Recording
from ..recordings._source import Reading
from ._air import MAX_ANTENNAS, Air
from ._clock import Mark
from ._diagnosis import Input
from ._guesses import Guess
from ._receiving import as_rows, pieces_of
from ._tuning import LEAST_SAMPLES_A_SYMBOL, Downconverter


class Source(abc.ABC):
    def __init__(self, air: Air, antennas: int, sample_rate: float, offset_hz: float) -> None:
        self.air, self.antennas, self.sample_rate = air, antennas, sample_rate
        self.offset_hz = offset_hz
        """Of the signal from the centre of the samples."""
        self.freq: float | None = None
        """Of the signal, if it is known."""
        self.marks: collections.deque[Mark] = collections.deque()
        """For the chunks that have been given."""
        self._stalled: Callable[[], object] = lambda: None

    @abc.abstractmethod
    def chunks(self) -> Iterator[Samples]:
        """With a row for each antenna."""

    def on_stall(self, call: Callable[[], object]) -> None:
        """`chunks` calls it when no sample has come for a moment."""
        self._stalled = call

    def remarks(self, is_empty: bool) -> list[str]:
        """The source's faults and, if no frame was decoded, how it was read."""
        return []

    def as_input(self) -> Input:
        return Input(Guess(CF32, self.sample_rate, self.offset_hz), self.offset_hz)


class ArraySource(Source):
    def __init__(
        self, samples: ArrayLike, air: Air, sample_rate: float | None, offset_hz: float
    ) -> None:
        self._rows = as_rows(samples)
        rate = air.sample_rate if sample_rate is None else sample_rate
        super().__init__(air, len(self._rows), rate, offset_hz)

    def chunks(self) -> Iterator[Samples]:
        return pieces_of(self._rows)


def _channels(asked: Sequence[float] | None, count: int) -> list[int]:
    listed = range(count) if asked is None else np.atleast_1d(asked).tolist()
    chosen = [_checks.integer("--channels", index, 0, count - 1) for index in listed]
    if not 1 <= len(chosen) <= MAX_ANTENNAS or len(set(chosen)) < len(chosen):
        raise ValueError(
            f"it has {count} channels, and the receiver takes 1 to {MAX_ANTENNAS} different ones; "
            "choose with --channels, such as --channels 0,1"
        )
    return chosen


def _apart_hz(freq: float | None, recording: Recording, reading: Reading, rate: float) -> float:
    """From the recording's centre to where a radio would be tuned."""
    if freq is None:
        return 0.0
    if not recording.frequencies:
        reading.note("--freq is not used, because it names no centre frequency; give --offset-hz")
        return 0.0
    if len(recording.frequencies) > 1:
        listed = " and ".join(f"{f:.10g}" for f in recording.frequencies[:2])
        raise ValueError(f"it was recorded at {listed} Hz; give --offset-hz in place of --freq")
    if not abs(_checks.real("--freq", freq) - recording.frequencies[0]) <= rate / 2:
        raise ValueError(
            f"--freq {freq:.10g} lies outside its band of {rate:.9g} Hz around "
            f"{recording.frequencies[0]:.10g} Hz"
        )
    return freq - recording.frequencies[0]


class Playback(Source):
    """`offset_hz` counts from `freq`, or else from the recording's centre."""

    def __init__(
        self,
        path: Path,
        recording: Recording,
        reading: Reading,
        air: Air,
        sample_rate: float | None = None,
        freq: float | None = None,
        offset_hz: float = 0.0,
        channels: Sequence[float] | None = None,
        swap_iq: bool = False,
    ) -> None:
        self.path, self.recording, self.reading = path, recording, reading
        hint = recording.rate_hint or 0
        rate, self._rate_source = next(
            (rate, source)
            for rate, source in (
                (sample_rate, "as given"),
                (recording.sample_rate, "as it says"),
                (hint if hint >= LEAST_SAMPLES_A_SYMBOL * air.symbol_rate else None, "by its name"),
                (air.sample_rate, "assumed"),
            )
            if rate is not None
        )
        with _text.blaming(path):
            self._channels = _channels(channels, recording.channels)
            apart = _apart_hz(freq, recording, reading, rate)
            # Both may also say the same thing.
            is_twice = apart and abs(apart - _checks.real("--offset-hz", offset_hz)) < 1
            self._asked_offset_hz = 0 if is_twice else offset_hz
            super().__init__(air, len(self._channels), rate, apart + self._asked_offset_hz)
            Downconverter(air, rate, self.offset_hz, 0)  # for its refusals
        self._swaps, self.samples = _checks.flag("swap_iq", swap_iq), 0
        centres = recording.frequencies
        self.freq = centres[0] + self.offset_hz if len(centres) == 1 else freq and freq + offset_hz

    def chunks(self) -> Iterator[Samples]:
        self.reading.on_stall = self._stalled
        with _text.blaming(self.path):
            for chunk in self.recording.chunks():
                rows = np.ascontiguousarray(chunk.T[self._channels])
                self.samples += len(chunk)
                yield rows.conj() if self._swaps else rows

    def remarks(self, is_empty: bool) -> list[str]:
        notes = [f"{self.path}: {note}" for note in self.reading.notes]
        if not is_empty:
            return notes
        if not self.samples:
            return [*notes, f"{self.path} gave no samples; it is empty"]
        rate, shift = self.sample_rate, f", signal at {self.offset_hz:+.9g} Hz"
        return [
            *notes,
            f"it was read as {self.recording.format}: datatype {self.recording.datatype}, sample "
            f"rate {rate:.9g} ({self._rate_source}), {self.samples} samples or "
            f"{self.samples / rate:.3g} s{shift * bool(self.offset_hz)}",
        ]

    def as_input(self) -> Input:
        recording = self.recording
        if self.reading.stop.is_set():  # it cannot be read again
            recording = replace(recording, retypable=False)
        how = Guess(recording.datatype, self.sample_rate, self.offset_hz)
        return Input(how, self._asked_offset_hz, recording)
