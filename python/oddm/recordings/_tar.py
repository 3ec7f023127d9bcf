# SPDX-License-Identifier: GPL-3.0-or-later
"""The members of a tar archive, as far as it goes."""

from __future__ import annotations

import functools
import tarfile
from collections.abc import Iterator

from ._source import Reading, Source, SourceFile
from ._streams import Read, limited

MAX_HEADER_BYTES = 1 << 16


def matches(head: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


def _open(source: Source, member: tarfile.TarInfo, reading: Reading, offset: int) -> Read:
    if member.issparse():
        raise ValueError(f"{member.name} is stored as a sparse file; unpack the archive")
    read = source.open(member.offset_data + offset)
    return limited(read, member.size - offset, reading.note, member.name)


def members(source: Source, reading: Reading) -> Iterator[Source | None]:
    """None stands for an entry that is not a file."""
    refusal = f"a tar header is over the limit of {MAX_HEADER_BYTES >> 10} kB"
    file = SourceFile(source, MAX_HEADER_BYTES, refusal)
    try:
        with tarfile.open(fileobj=file, mode="r:") as archive:
            for member in archive:
                if member.size < 0:
                    raise tarfile.ReadError
                opener = functools.partial(_open, source, member, reading)
                is_file = member.isfile()
                yield Source(member.name, opener, member.size, source.seekable) if is_file else None
            is_whole = file.tell() >= archive.offset + tarfile.BLOCKSIZE
    except (tarfile.TarError, RecursionError):
        is_whole = False
    if not is_whole:
        reading.note("it is cut short: the archive has no end")
