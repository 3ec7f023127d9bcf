# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of formats, and the way from a file's name to its samples."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from ..io import _text
from . import (
    _archives,
    _file_meta,
    _hdf5,
    _matlab,
    _names,
    _numpy,
    _raw,
    _sdriq,
    _sigmf,
    _tar,
    _wav,
    _zip,
)
from ._datatypes import datatype_named
from ._recording import Recording
from ._source import Reading, Source, open_source

HEAD_BYTES = 520
MAX_LAYERS = 4

# A reader gives the samples, or the file inside which they are.
Reader = Callable[[Source, Reading], "Recording | Source"]
READERS: tuple[tuple[Callable[[bytes], object], Reader], ...] = (
    (_wav.matches, _wav.read),
    (lambda head: head.startswith(_numpy.MAGIC), _numpy.read),
    (_matlab.matches, _matlab.read),
    (_hdf5.matches, _hdf5.read),
    (_file_meta.matches, _file_meta.read),
    (_sdriq.matches, _sdriq.read),
    (_sigmf.matches, _sigmf.read),
    (_archives.compression_of, _archives.read_compressed),
    (lambda head: head.startswith(_zip.MAGIC), _archives.read_zip),
    (_tar.matches, _archives.read_tar),
)
# Formats that are known by their start but not read, and the way out.
REFUSED = {
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; pipe it in: zstd -dc FILE | oddm rx -",
    rb"\x04\x22\x4d\x18": "compressed with LZ4; pipe it in: lz4 -dc FILE | oddm rx -",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": "a 7z or RAR archive; unpack it",
    rb"fLaC[\x00\x80]|OggS\x00|ID3[\x02-\x04]\x00|FORM....AIF": "coded audio; convert it to WAV",
    rb"BLUE(EEEI|IEEE)": "a MIDAS BLUE file; convert it with sigmf_convert",
    rb"\x80[\x04\x05]\x95...\x00{5}|\x80[\x02\x03]cnumpy": (
        "a Python pickle, which is never loaded; save the samples with numpy.save"
    ),
    rb"\xd4\xc3\xb2\xa1\x02\x00|\n\r\r\n....M<\+\x1a": "a packet capture; extract its samples",
    rb"\x89PNG\r\n|%PDF-1|\xff\xd8\xff\xe0..JFIF": "a picture or a document; give the recording",
    rb"# Created by Octave": "in Octave's text format; save it with -v7",
    rb"(\xef\xbb\xbf)?(?=.*[0-9])(?=.*\n)[\t\n\r -~]{16,}\Z": (
        "text; save the samples in binary, as with numpy.save or MATLAB's save"
    ),
}


def _read(source: Source, reading: Reading) -> Recording | Source:
    name = source.name.lower()
    if name.endswith((_sigmf.META, _sigmf.COLLECTION)):
        return _sigmf.read(source, reading)
    is_dataset = name.endswith(_sigmf.DATA)
    if is_dataset and (meta := _sigmf.metadata_of(source)):
        return replace(meta, sibling=lambda name: meta.sibling(name) or source)
    head = source.head(HEAD_BYTES)
    for matches, read in READERS:
        if matches(head):
            return read(source, reading)
    if not reading.datatype:
        for signature, what in REFUSED.items():
            if re.match(signature, head, re.DOTALL):
                raise ValueError(f"it is {what}")
        if is_dataset:
            raise ValueError(
                f"its metadata file {Path(source.name).stem}{_sigmf.META} is missing; to read the "
                "samples alone, give --datatype"
            )
    described = _sigmf.metadata_of(source) or _file_meta.detached_header(source)
    return described or _raw.read(source, reading)


def _find(source: Source, reading: Reading) -> Recording:
    for _ in range(MAX_LAYERS + 1):
        found = _read(source, reading)
        if isinstance(found, Recording):
            found.sample_rate = found.sample_rate or _names.stated_rate(source.name)
            found.frequencies = found.frequencies or _names.frequencies(source.name)
            found.rate_hint = _names.rate_hint(source.name)
            return found
        source = found
    raise ValueError(f"it is packed more than {MAX_LAYERS} deep; unpack it")


@contextlib.contextmanager
def open_recording(path: Path, reading: Reading) -> Iterator[Recording]:
    """Faults that leave something to decode, such as a cut, go to `reading.notes`."""
    asked = datatype_named(reading.datatype) if reading.datatype else None
    with reading.files:
        if not os.path.exists(path) and os.path.exists(f"{path}{_sigmf.META}"):
            path = Path(f"{path}{_sigmf.META}")
        with _text.blaming(path):
            try:
                recording = _find(open_source(path, reading), reading)
            except ValueError as error:
                raise ValueError("; ".join([str(error), *reading.notes])) from None
        if asked and str(asked) != str(recording.datatype):
            reading.note(f"--datatype is not used, because it says {recording.datatype} itself")
        if reading.is_select_unused:
            reading.note("--select is not used, because it holds only one recording")
        yield recording
