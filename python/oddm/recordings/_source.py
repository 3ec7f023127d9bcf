# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a recording's bytes come from: a file, a pipe, or a member of something else."""

from __future__ import annotations

import contextlib
import io
import math
import os
import select
import stat
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

from ..io import _pipes
from ._streams import Read, skip, take

# So much of a pipe's start is kept, for the headers and for a second look after an empty result.
KEPT_BYTES = 8 << 20
MAX_STORED_BYTES = 4 << 30
STALL_SECONDS = 0.1


class Reading:
    """What the user asked for, and what the readers have to report as they go."""

    def __init__(
        self, datatype: str | None = None, select: str | None = None, deadline: float = math.inf
    ) -> None:
        self.datatype, self._select, self.is_select_unused = datatype, select, select is not None
        self.deadline = deadline
        """When a pipe is taken to end, on the monotonic clock."""
        self.stop = threading.Event()
        """Once it is set, every stream ends."""
        self.notes: list[str] = []
        self.bytes_read = 0
        self.waiting_since: float | None = None
        """On the monotonic clock, while a pipe gives nothing."""
        self.on_stall: Callable[[], object] = lambda: None
        """Called when a pipe has given nothing for a moment."""
        self.files = contextlib.ExitStack()

    @property
    def select(self) -> str | None:
        """The name of one variable or member among several."""
        self.is_select_unused = False
        return self._select

    @select.setter
    def select(self, name: str | None) -> None:
        self._select = name

    def note(self, text: str) -> None:
        """A cut shows in every layer, so only the first word of one is kept."""
        kind = text.partition(":")[0]
        if not self.stop.is_set() and all(kind != old.partition(":")[0] for old in self.notes):
            self.notes.append(text)


@dataclass(frozen=True)
class Source:
    name: str
    open: Callable[[int], Read]
    """A new stream from this offset."""
    size: int | None = None
    seekable: bool = False
    """Whether `open` is quick at any offset."""
    once: bool = False
    """Whether all but the start can be read only once."""
    sibling: Callable[[str], Source | None] = lambda name: None
    """The file of this name in the same folder."""

    def head(self, count: int, offset: int = 0) -> bytes:
        return take(self.open(offset), count)


def open_source(path: Path, reading: Reading) -> Source:
    reading.waiting_since = time.monotonic()  # a named pipe opens once it has a writer
    file = reading.files.enter_context(_pipes.open_input(path))
    reading.waiting_since = None

    def sibling(name: str) -> Source | None:
        other = path.parent / name
        return open_source(other, reading) if os.path.isfile(other) else None

    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        return replace(_of_file(path.name, file, reading), sibling=sibling)
    if file.isatty():
        raise ValueError("it is a terminal; pipe samples in, or give a file's name")
    return Source(path.name, _Pipe(file, reading).open, once=True, sibling=sibling)


def _of_file(name: str, file: BinaryIO, reading: Reading) -> Source:
    start = file.tell()  # standard input may have been read in part
    size = os.fstat(file.fileno()).st_size - start

    def open_at(offset: int) -> Read:
        def read(count: int) -> bytes:
            nonlocal offset
            if reading.stop.is_set() or offset >= size:
                return b""
            data = os.pread(file.fileno(), min(count, size - offset), start + offset)
            offset += len(data)
            reading.bytes_read += len(data)
            return data

        return read

    return Source(name, open_at, size, seekable=True)


class _Pipe:
    def __init__(self, file: BinaryIO, reading: Reading) -> None:
        self._file, self._reading = file, reading
        self._kept, self._passed, self._ended = bytearray(), 0, False

    def _next(self, count: int) -> bytes:
        if self._ended:
            return b""
        self._reading.waiting_since = time.monotonic()
        if not select.select([self._file], [], [], STALL_SECONDS)[0]:
            self._reading.on_stall()
        data = _pipes.read(self._file, count, self._reading.stop, self._reading.deadline)
        self._reading.waiting_since, self._ended = None, not data
        self._kept += data[: KEPT_BYTES - len(self._kept)]
        self._passed += len(data)
        self._reading.bytes_read += len(data)
        return data

    def open(self, offset: int) -> Read:
        def read(count: int) -> bytes:
            nonlocal offset
            while self._passed < offset and self._next(min(offset - self._passed, KEPT_BYTES)):
                pass
            if offset == self._passed:
                data = self._next(count)
            else:
                data = bytes(self._kept[offset : offset + count])
            offset += len(data)
            return data

        return read


def stored(source: Source, reading: Reading) -> Source:
    """The same bytes in a temporary file, for a format that is not read from front to back."""
    file = reading.files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    read = source.open(0)
    while data := read(1 << 20):
        if file.tell() + len(data) > MAX_STORED_BYTES:
            raise ValueError(
                f"this format must be copied to be read from a pipe or an archive, and it is over "
                f"the limit of {MAX_STORED_BYTES >> 30} GB for that; give it as a file of its own"
            )
        file.write(data)
    file.seek(0)
    return replace(_of_file(source.name, file, reading), sibling=source.sibling)


class SourceFile(io.RawIOBase):
    """A source as the file object that libraries take. It refuses a read of more than `most`."""

    def __init__(self, source: Source, most: int, refusal: str) -> None:
        self._source, self._most, self._refusal = source, most, refusal
        self._read, self._read_at, self._at = source.open(0), 0, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._at

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        at = offset + (0, self._at, self._source.size or 0)[whence]
        if at < 0:
            raise OSError("a place before the start of the file")
        self._at = at
        return at

    def read(self, size: int | None = -1) -> bytes:
        if size is None or size < 0:
            size = (self._source.size or 0) - self._at
        if size > self._most:
            raise ValueError(self._refusal)
        if self._at < self._read_at or (self._source.seekable and self._at > self._read_at):
            self._read, self._read_at = self._source.open(self._at), self._at
        skip(self._read, self._at - self._read_at)
        data = take(self._read, size)
        self._at = self._read_at = self._at + len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)
