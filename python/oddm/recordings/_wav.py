# SPDX-License-Identifier: GPL-3.0-or-later
"""IQ in WAV, RF64 and Wave64, with I and Q as left and right.

libsndfile reads the header. The samples are streamed here, because a recorder that was killed,
wrote to a pipe or passed 4 GB leaves a wrong length, which libsndfile would believe.
"""

from __future__ import annotations

import importlib
import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ._datatypes import Datatype
from ._recording import Recording, channels_of, interleaved
from ._source import Reading, Source, SourceFile
from ._streams import Note, Read, limited, pieces_of, skip, stream_of, take

MAX_HEADER_BYTES = 1 << 20
MAX_CHUNKS = 1000
# Four samples of 8 bits can spell a chunk's name, but the next four are then a far larger size.
MAX_OTHER_CHUNK_BYTES = 64 << 20
WAVE64 = b"riff\x2e\x91\xcf\x11"
SUBTYPES = {
    "PCM_U8": ("u", 1),
    "PCM_16": ("i", 2),
    "PCM_24": ("i", 3),
    "PCM_32": ("i", 4),
    "FLOAT": ("f", 4),
    "DOUBLE": ("f", 8),
}


def import_soundfile() -> Any:
    try:
        return importlib.import_module("soundfile")
    except (ImportError, OSError) as error:
        raise ValueError(f"WAV needs soundfile ({error}); install python3-soundfile") from None


def matches(head: bytes) -> bool:
    is_riff = head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"
    return is_riff or head.startswith(WAVE64)


@dataclass(frozen=True)
class Framing:
    """How a file's chunks are headed and padded."""

    header: struct.Struct
    first: int
    is_wide: bool

    @staticmethod
    def of(start: bytes) -> Framing:
        if start.startswith(WAVE64):
            return Framing(struct.Struct("<4s12xQ"), 40, True)
        return Framing(struct.Struct(">4sI" if start[:4] == b"RIFX" else "<4sI"), 12, False)

    def name_and_size(self, header: bytes) -> tuple[bytes, int]:
        name, size = self.header.unpack(header)
        return name, max(0, size - self.header.size) if self.is_wide else size

    def padding(self, size: int) -> int:
        return -size % (8 if self.is_wide else 2)


def _chunks(source: Source, framing: Framing) -> dict[bytes, tuple[int, int]]:
    """The place and stated size of each chunk, up to the first samples."""
    at, step, found = framing.first, framing.header.size, {}
    for _ in range(MAX_CHUNKS):
        if at > MAX_HEADER_BYTES:
            break
        if len(header := source.head(step, at)) < step:
            raise ValueError("the WAV file is cut short before its samples")
        name, size = framing.name_and_size(header)
        found[name] = at + step, size
        if name == b"data":
            return found
        at += step + size + framing.padding(size)
    raise ValueError(
        f"its WAV header is over the limit of {MAX_HEADER_BYTES >> 20} MB or {MAX_CHUNKS} chunks"
    )


def _format(form: bytes, order: str) -> Any:
    """Asks libsndfile about an empty file with the same format chunk."""
    body = form[: len(form) // 2 * 2]
    body = b"WAVEfmt " + struct.pack(order + "I", len(body)) + body + b"data\0\0\0\0"
    empty = (b"RIFX" if order == ">" else b"RIFF") + struct.pack(order + "I", len(body)) + body
    try:
        return import_soundfile().info(io.BytesIO(empty))
    except RuntimeError as error:
        raise ValueError(f"its WAV header is faulty: {str(error).rpartition('>: ')[2]}") from None


def _is_stand_in(size: int) -> bool:
    """What recorders put for a length that they do not know yet."""
    return size == 2**32 - 1 or 0x7FFF_0000 <= size <= 0x8000_0000


def _stretches(
    read: Read, size: int | None, framing: Framing, form: bytes, note: Note
) -> Iterator[tuple[bytes, int | None]]:
    """From the start of the first data chunk, and through all others.

    Gives the samples that were taken for a header, and the number of bytes of samples that the
    caller must then take from `read`. None stands for all that are left.
    """
    step, is_after_data = framing.header.size, True
    yield b"", size
    while size is not None:
        pad = framing.padding(size)
        ahead = take(read, pad + step)
        # Some programs append an ID3 tag as they would to an MP3 file.
        if len(ahead) < pad + step or re.match(rb"TAG[\0 -~]{5}|ID3[\2-\4]\0", ahead[pad:]):
            return
        name, size = framing.name_and_size(ahead[pad:])
        is_named = re.fullmatch(rb"[\w -]{4}", name)
        if name == b"data":
            size = None if _is_stand_in(size) else size
            yield b"", size
        elif name in (b"RIFF", b"RIFX", b"riff"):  # files that were joined with cat
            size = 0
            skip(read, framing.first - step)
        elif not is_named or size > MAX_OTHER_CHUNK_BYTES:
            if is_after_data:  # its length is out of date, or has wrapped
                yield ahead, None
            elif any(ahead):
                note("it is read only in part: what follows a WAV chunk is no chunk")
            return
        elif name != b"fmt ":
            skip(read, size)
        elif take(read, size) != form:
            note("it is read only in part: a second WAV header gives another rate or type")
            return
        is_after_data = name == b"data"


def _first_size(source: Source, chunks: dict[bytes, tuple[int, int]]) -> int | None:
    if b"ds64" in chunks:
        return int.from_bytes(source.head(8, chunks[b"ds64"][0] + 8), "little")
    return None if _is_stand_in(chunks[b"data"][1]) else chunks[b"data"][1]


def _centre(source: Source, chunks: dict[bytes, tuple[int, int]]) -> tuple[float, ...]:
    """SpectraVue's auxi chunk has it after two times of 16 bytes. Others put XML there."""
    at, size = chunks.get(b"auxi", (0, 0))
    if size < 36 or len(fields := source.head(36, at)) < 36:
        return ()
    year, frequency = struct.unpack("<H30xI", fields)
    return (float(frequency),) if year < 3000 and frequency else ()


def read(source: Source, reading: Reading) -> Recording:
    start = source.head(12)
    framing, order = Framing.of(start), ">" if start[:4] == b"RIFX" else "<"
    chunks = _chunks(source, framing)
    form_at, form_size = chunks.get(b"fmt ", (0, 0))
    form = source.head(min(form_size, 1024), form_at)
    info = _format(form, order)
    if info.subtype not in SUBTYPES:
        raise ValueError(f"it is WAV coded as {info.subtype_info}; save it as PCM or float")
    datatype, channels = Datatype(*SUBTYPES[info.subtype], order), channels_of(info.channels)
    at, first_size = chunks[b"data"][0], _first_size(source, chunks)

    def pieces() -> Iterator[bytes]:
        data = source.open(at)
        for taken, size in _stretches(data, first_size, framing, form, reading.note):
            yield from [taken] if taken else []
            yield from pieces_of(
                data if size is None else limited(data, size, reading.note, "the WAV data")
            )

    def length(end: int) -> int:
        file, total = SourceFile(source, MAX_OTHER_CHUNK_BYTES, ""), 0
        file.seek(at)
        for taken, size in _stretches(file.read, first_size, framing, form, reading.note):
            size = min(end - file.tell(), end if size is None else size)
            total += len(taken) + size
            file.seek(size, io.SEEK_CUR)
        return int(total // (info.channels * datatype.size))

    return Recording(
        "WAV",
        datatype,
        interleaved(lambda: stream_of(pieces()), channels),
        channels,
        length(source.size) if source.size and source.seekable else None,
        float(info.samplerate),
        _centre(source, chunks),
    )
