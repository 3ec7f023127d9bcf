# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a recording in the format that its name promises, or refuses the name."""

from __future__ import annotations

import contextlib
import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Samples
from ..io import _output, _pipes, _text
from . import _names, _raw, _sigmf, _sigmf_writer, _wav
from ._datatypes import CF32, Datatype, datatype_named
from ._sigmf_writer import Write

MAX_WAV_BYTES = 2**32 - 4096
SIGMF = (".sigmf", _sigmf.META, _sigmf.DATA)
WAV_FORMATS = {".wav": "WAV", ".rf64": "RF64", ".w64": "W64"}
NOT_WRITTEN = {
    *_raw.CONTAINERS,
    _sigmf.COLLECTION,
    *(".zst", ".lz4", ".7z", ".rar", ".hdr", ".blue", ".pcap", ".pkl", ".pickle", ".tdms"),
    *(".flac", ".mp3", ".ogg", ".opus", ".aif", ".aiff", ".au", ".caf", ".bwf"),
    *(".csv", ".tsv", ".txt", ".json", ".xml", ".yaml", ".yml", ".xlsx", ".png", ".pdf", ".svg"),
} - {*SIGMF, *WAV_FORMATS, ".npy"}


@contextlib.contextmanager
def _raw_file(path: Path) -> Iterator[Write]:
    with _output.replacing(path) as scratch, scratch.open("wb") as file:
        yield _output.steadily(file)


@contextlib.contextmanager
def _stream(path: Path, stop: threading.Event) -> Iterator[Write]:
    if path == _pipes.STDOUT:
        _pipes.refuse_terminal("samples on standard output")
    with _pipes.open_output(path) as file:
        yield lambda data: _pipes.write(file, data, stop)


@contextlib.contextmanager
def _numpy_file(path: Path, datatype: Datatype) -> Iterator[Write]:
    """Complex numbers, or for integers a column of I and one of Q."""
    is_complex = datatype.kind == "f" and datatype.size > 2
    descr = f"{datatype.order}c{2 * datatype.size}" if is_complex else datatype.dtype.str

    def header(length: int) -> bytes:
        shape, text = (length,) if is_complex else (length, 2), io.BytesIO()
        fields = {"descr": descr, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(text, fields)
        return text.getvalue()  # padded to 128 bytes for any length

    with _output.replacing(path) as scratch, scratch.open("wb") as file:
        start = file.write(header(0))
        yield _output.steadily(file)
        length = (file.tell() - start) // (2 * datatype.size)
        file.seek(0)
        file.write(header(length))


@contextlib.contextmanager
def _wav_file(path: Path, datatype: Datatype, rate: float) -> Iterator[Write]:
    subtypes = {Datatype(*kind): name for name, kind in _wav.SUBTYPES.items()}
    if datatype not in subtypes:
        raise ValueError(f"{path}: WAV cannot hold {datatype}; use cf32, ci16, ci32, cf64 or cu8")
    if not (1 <= rate < 2**31 and abs(round(rate) / rate - 1) < 1e-6):
        raise ValueError(f"{path}: WAV cannot state a sample rate of {rate:.9g}; use SigMF")
    soundfile, container = _wav.import_soundfile(), WAV_FORMATS[path.suffix.lower()]

    def write(data: bytes) -> None:
        if container == "WAV" and file.frames * 2 * datatype.size + len(data) > MAX_WAV_BYTES:
            raise ValueError(f"{path}: a WAV file ends at 4 GB; use .rf64 or SigMF")
        values = np.frombuffer(data, datatype.dtype).reshape(-1, 2)
        # libsndfile takes no bytes, and keeps the high half of 16 bits.
        file.write((values.astype(np.int16) - 128) << 8 if datatype.size == 1 else values)

    with _output.replacing(path) as scratch:
        try:
            with soundfile.SoundFile(
                bytes(scratch), "w", round(rate), 2, subtypes[datatype], format=container
            ) as file:
                yield write
        except (soundfile.LibsndfileError, AssertionError) as error:
            raise ValueError(f"{path} cannot be written; is the disk full? {error}") from None


def _datatype(path: Path, asked: str | None, rate: float) -> Datatype:
    suffix = path.suffix.lower()
    if suffix in NOT_WRITTEN or re.fullmatch(r"\.(c[sui]|sc)(4|12|24|64)", suffix):
        raise ValueError(
            f"{suffix} files are not written; use .sigmf, {_sigmf.META}, .wav, .npy, or raw IQ "
            "such as .cf32 or .ci16"
        )
    named = _names.suffix_datatype(path.name)
    datatype = datatype_named(asked) if asked else named or CF32
    if named and (named.kind, named.size) != (datatype.kind, datatype.size):
        warnings.warn(
            f"{path} is written as {datatype}, though its suffix promises {named}; whoever reads "
            f"it must be told, as with oddm rx --datatype {datatype}",
            stacklevel=2,
        )
    if (stated := _names.stated_rate(path.name)) and abs(stated / rate - 1) > 1e-6:
        raise ValueError(f"its name promises {stated:.9g} samples a second, not {rate:.9g}")
    return datatype


@contextlib.contextmanager
def write_recording(
    path: Path,
    datatype: str | None,
    about: dict[str, Any],
    frequency: float | None,
    force: bool,
    stop: threading.Event,
    annotations: _sigmf_writer.Annotations = (),
) -> Iterator[Callable[[Samples], object]]:
    """Gives a function that appends samples. Files appear only once they are whole.

    `about` holds SigMF's global fields. Setting `stop` ends a wait for a pipe's reader.
    """
    suffix, rate = path.suffix.lower(), about["core:sample_rate"]
    with _text.blaming(path):
        kind = _datatype(path, datatype, rate)
    is_raw = suffix not in (*SIGMF, *WAV_FORMATS, ".npy")
    if is_raw and _pipes.is_stream(path):
        writer = _stream(path, stop)
    elif suffix in SIGMF:
        writer = _sigmf_writer.writing(path, kind, about, frequency, force, annotations)
    else:
        _output.check_free(path, force)
        if suffix in WAV_FORMATS:
            writer = _wav_file(path, kind, rate)
        else:
            writer = _raw_file(path) if is_raw else _numpy_file(path, kind)
    with writer as write:
        yield lambda samples: write(kind.encode(samples.view(np.float32)))
