# SPDX-License-Identifier: GPL-3.0-or-later
"""IQ in WAV, RF64 and Wave64, with I and Q as left and right.

libsndfile reads the header. The samples are streamed here, because a recorder that was killed,
wrote to a pipe or passed 4 GB leaves a wrong length, which libsndfile would believe.
"""

from __future__ import annotations

import importlib
import io
import struct
from typing import Any

from ._datatypes import Datatype
from ._recording import Recording, channels_of, interleaved
from ._source import Reading, Source
from ._streams import Read, limited

MAX_HEADER_BYTES = 1 << 20
MAX_CHUNKS = 1000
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


def _chunks(source: Source, start: bytes) -> dict[bytes, tuple[int, int]]:
    """The place and stated size of each chunk, up to the samples."""
    is_wide = start.startswith(WAVE64)
    layout = struct.Struct("<4s12xQ" if is_wide else ">4sI" if start[:4] == b"RIFX" else "<4sI")
    at, found = 40 if is_wide else 12, {}
    for _ in range(MAX_CHUNKS):
        if at > MAX_HEADER_BYTES:
            break
        if len(header := source.head(layout.size, at)) < layout.size:
            raise ValueError("the WAV file is cut short before its samples")
        name, size = layout.unpack(header)
        size = max(0, size - layout.size) if is_wide else size
        found[name] = at + layout.size, size
        if name == b"data":
            return found
        at += layout.size + size + -size % (8 if is_wide else 2)
    raise ValueError(
        f"its WAV header is over the limit of {MAX_HEADER_BYTES >> 20} MB or {MAX_CHUNKS} chunks"
    )


def _format(source: Source, chunks: dict[bytes, tuple[int, int]], order: str) -> Any:
    """Asks libsndfile about an empty file with the same format chunk."""
    at, size = chunks.get(b"fmt ", (0, 0))
    body = source.head(min(size, 1024) // 2 * 2, at)
    body = b"WAVEfmt " + struct.pack(order + "I", len(body)) + body + b"data\0\0\0\0"
    empty = (b"RIFX" if order == ">" else b"RIFF") + struct.pack(order + "I", len(body)) + body
    try:
        return import_soundfile().info(io.BytesIO(empty))
    except RuntimeError as error:
        raise ValueError(f"its WAV header is faulty: {str(error).rpartition('>: ')[2]}") from None


def _data_size(source: Source, chunks: dict[bytes, tuple[int, int]]) -> int | None:
    """None where the header's length is a stand-in or has wrapped, and the samples run on."""
    at, size = chunks[b"data"]
    if b"ds64" in chunks:
        size = int.from_bytes(source.head(8, chunks[b"ds64"][0] + 8), "little")
    elif size == 2**32 - 1 or 0x7FFF_0000 <= size <= 0x8000_0000:
        return None
    runs_on = source.size is not None and source.size - at - size > MAX_HEADER_BYTES
    return None if size == 0 or runs_on or (source.once and size >= 2**31) else size


def _centre(source: Source, chunks: dict[bytes, tuple[int, int]]) -> tuple[float, ...]:
    """SpectraVue's auxi chunk has it after two times of 16 bytes. Others put XML there."""
    at, size = chunks.get(b"auxi", (0, 0))
    if size < 36 or len(fields := source.head(36, at)) < 36:
        return ()
    year, frequency = struct.unpack("<H30xI", fields)
    return (float(frequency),) if year < 3000 and frequency else ()


def read(source: Source, reading: Reading) -> Recording:
    start = source.head(12)
    chunks, order = _chunks(source, start), ">" if start[:4] == b"RIFX" else "<"
    info = _format(source, chunks, order)
    if info.subtype not in SUBTYPES:
        raise ValueError(f"it is WAV coded as {info.subtype_info}; save it as PCM or float")
    datatype, channels = Datatype(*SUBTYPES[info.subtype], order), channels_of(info.channels)
    at, size = chunks[b"data"][0], _data_size(source, chunks)

    def open_data() -> Read:
        data = source.open(at)
        return data if size is None else limited(data, size, reading.note, "the WAV data")

    size_seen = size or (None if source.size is None else source.size - at)
    return Recording(
        "WAV",
        datatype,
        interleaved(open_data, channels),
        channels,
        None if size_seen is None else size_seen // (info.channels * datatype.size),
        float(info.samplerate),
        _centre(source, chunks),
    )
