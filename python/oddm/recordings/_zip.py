# SPDX-License-Identifier: GPL-3.0-or-later
"""The members of a zip archive, also of one that is cut short and so has lost its directory."""

from __future__ import annotations

import functools
import lzma
import struct
import zipfile
from collections.abc import Iterator

from ._source import Reading, Source, SourceFile
from ._streams import Decompressed, Read, limited, skip

MAGIC = b"PK\x03\x04"
MAX_DIRECTORY_BYTES = 1 << 20
LOCAL_HEADER = struct.Struct("<4s2xHH8xIIHH")  # flags, method, two sizes, name's and extra's
ENCRYPTED, SIZES_FOLLOW, UNSTATED = 1, 8, 2**32 - 1
METHODS = {zipfile.ZIP_DEFLATED: "deflate", zipfile.ZIP_BZIP2: "bzip2"}


def _open(source: Source, at: int, size: int | None, reading: Reading, offset: int) -> Read:
    """The member whose own header is at `at`."""
    header = source.head(LOCAL_HEADER.size, at).ljust(LOCAL_HEADER.size)
    magic, flags, method, _, _, name_size, extra_size = LOCAL_HEADER.unpack(header)
    if reading.stop.is_set():
        return lambda count: b""
    if magic != MAGIC:
        raise ValueError("the zip archive is damaged")
    if flags & ENCRYPTED or method not in (zipfile.ZIP_STORED, *METHODS):
        raise ValueError("the zip archive is encrypted, or packed in an unknown way; unpack it")
    at += LOCAL_HEADER.size + name_size + extra_size
    if method == zipfile.ZIP_STORED:
        read = source.open(at + offset)
    else:
        read = Decompressed(source.open(at), METHODS[method], reading.note)
        skip(read, offset)
    return read if size is None else limited(read, size - offset, reading.note, "a zip member")


def _open_lzma(
    archive: zipfile.ZipFile, info: zipfile.ZipInfo, reading: Reading, offset: int
) -> Read:
    file = reading.files.enter_context(archive.open(info))

    def read(count: int) -> bytes:
        try:  # zipfile unpacks all that it reads at once, so it must read little
            return file.read1(min(count, 4096))  # type: ignore[attr-defined]
        except (lzma.LZMAError, zipfile.BadZipFile, EOFError) as error:
            reading.note(f"it is damaged: {error}")
            return b""

    skip(read, offset)
    return read


def _salvaged(source: Source, reading: Reading) -> Iterator[Source | None]:
    """Walks from one member's own header to the next."""
    at = 0
    while len(header := source.head(LOCAL_HEADER.size, at)) == LOCAL_HEADER.size:
        magic, flags, method, packed, size, name_size, extra_size = LOCAL_HEADER.unpack(header)
        if magic != MAGIC:
            return
        name = source.head(name_size, at + LOCAL_HEADER.size).decode(errors="replace")
        start = at + LOCAL_HEADER.size + name_size + extra_size
        if packed == UNSTATED:  # Zip64 has the sizes first in the extra field
            size, packed = struct.unpack("<4xQQ", source.head(20, start - extra_size).ljust(20))
        known = None if flags & SIZES_FOLLOW else size
        opener = functools.partial(_open, source, at, known, reading)
        yield None if name.endswith("/") else Source(name, opener, known)
        at = start + packed
        if flags & SIZES_FOLLOW:
            if method not in METHODS:
                return
            stream = Decompressed(source.open(start), METHODS[method], reading.note)
            skip(stream, 2**63)
            at = start + stream.consumed
            at += max(0, source.head(28, at).find(MAGIC))


def members(source: Source, reading: Reading) -> Iterator[Source | None]:
    """None stands for a folder."""
    refusal = f"its zip directory is over the limit of {MAX_DIRECTORY_BYTES >> 20} MB"
    try:
        archive = zipfile.ZipFile(SourceFile(source, MAX_DIRECTORY_BYTES, refusal))
    except (zipfile.BadZipFile, NotImplementedError, OSError, UnicodeError):
        reading.note("it is cut short: the zip archive has no directory")
        yield from _salvaged(source, reading)
        return
    for info in archive.infolist():
        if info.header_offset < 0:
            raise ValueError("the zip archive is damaged")
        if info.compress_type == zipfile.ZIP_LZMA and not info.flag_bits & ENCRYPTED:
            opener = functools.partial(_open_lzma, archive, info, reading)
        else:
            opener = functools.partial(_open, source, info.header_offset, info.file_size, reading)
        is_plain = info.compress_type == zipfile.ZIP_STORED
        yield (
            None
            if info.filename.endswith("/")
            else Source(info.filename, opener, info.file_size, is_plain)
        )
