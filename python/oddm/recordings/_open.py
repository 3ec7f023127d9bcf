# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as a script reads it."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import _checks, _keywords
from .._checks import Samples
from ..io import _text
from ._formats import open_recording
from ._source import Reading


class Reader(contextlib.AbstractContextManager["Reader"]):
    """What `open` gives. Faults that leave something to read, such as a cut, are warnings."""

    def __init__(
        self, path: Path, datatype: str | None, sample_rate: float | None, select: str | None
    ) -> None:
        given = None if sample_rate is None else _checks.positive("sample_rate", sample_rate)
        self._path, self._reading, self._told = path, Reading(datatype, select), 0
        self._files = contextlib.ExitStack()
        with _keywords.in_errors():
            recording = self._files.enter_context(open_recording(path, self._reading))
        self.sample_rate: float | None = given or recording.sample_rate
        """None if the recording does not say, as with the centre."""
        centres = recording.frequencies
        self.center_hz: float | None = centres[0] if centres else None
        self.channels: int = recording.channels
        self.length: int | None = recording.length
        """In samples of one channel, if it is known before they are read."""
        self.format, self.datatype = recording.format, str(recording.datatype)
        if len(centres) > 1:
            self._reading.note(f"it has {len(centres)} centre frequencies; center_hz is the first")
        self._chunks: Iterator[Samples] | None = recording.chunks()
        self._held = np.zeros((0, self.channels), np.complex64)
        self._warn()

    def _warn(self) -> None:
        notes, self._told = self._reading.notes[self._told :], len(self._reading.notes)
        for note in notes:
            warnings.warn(f"{self._path}: {_keywords.as_keywords(note)}", stacklevel=3)

    def read(self, count: int | None = None) -> Samples:
        """The next `count` samples, or all the rest, with integers scaled to a full scale of 1.

        The shape is (n,) for one channel, and otherwise (channels, n). At the end n is 0.
        """
        most = None if count is None else _checks.unsigned("count", count)
        if self._chunks is None:
            raise ValueError(f"{self._path} is closed")
        parts, have = [self._held], len(self._held)
        with _keywords.in_errors(), _text.blaming(self._path):
            while (most is None or have < most) and (chunk := next(self._chunks, None)) is not None:
                parts.append(chunk)
                have += len(chunk)
        self._warn()
        joined = np.concatenate(parts) if len(parts) > 1 else parts[0]
        rows = np.ascontiguousarray(joined[:most].T)
        self._held = joined[:0].copy() if most is None else joined[most:]
        return rows[0] if self.channels == 1 else rows

    def close(self) -> None:
        self._chunks = None
        self._files.close()

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        facts = [
            f"{self.format} in {self.datatype}",
            f"{self.channels} channels" * (self.channels > 1),
            f"{self.length} samples" * (self.length is not None),
            self.sample_rate and f"{self.sample_rate / 1e6:.9g} MS/s",
            self.center_hz and f"around {self.center_hz / 1e6:.9g} MHz",
        ]
        return f"<Recording {self._path}: {', '.join(str(fact) for fact in facts if fact)}>"


def open(
    path: str | os.PathLike[str],
    *,
    datatype: str | None = None,
    sample_rate: float | None = None,
    select: str | None = None,
) -> Reader:
    """Whatever `oddm rx` opens. Memory is bounded by what each `read` asks for.

    `datatype` and `sample_rate` describe raw IQ. `select` names one array or member of several.
    """
    if not isinstance(path, (str, os.PathLike)):
        raise ValueError(f"path={_checks.brief(path)} must be a file's name")
    return Reader(Path(path).expanduser(), datatype, sample_rate, select)
