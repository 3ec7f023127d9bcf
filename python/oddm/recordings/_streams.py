# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams of bytes that are read forwards in bounded memory.

A stream is a function that gives up to so many bytes, and none at its end.
"""

from __future__ import annotations

import bz2
import lzma
import zlib
from collections.abc import Callable, Iterator
from typing import Any

Read = Callable[[int], bytes]
Note = Callable[[str], None]

PIECE_BYTES = 1 << 16
MAX_DICTIONARY_BYTES = 256 << 20
DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "gzip": lambda: zlib.decompressobj(16 + zlib.MAX_WBITS),
    "zlib": zlib.decompressobj,
    "deflate": lambda: zlib.decompressobj(-zlib.MAX_WBITS),
    "bzip2": bz2.BZ2Decompressor,
    "xz": lambda: lzma.LZMADecompressor(memlimit=MAX_DICTIONARY_BYTES),
}


def take(read: Read, count: int) -> bytes:
    """`count` bytes, or fewer at the end."""
    parts = []
    while count > 0 and (data := read(count)):
        parts.append(data)
        count -= len(data)
    return b"".join(parts)


def skip(read: Read, count: int) -> int:
    """Returns how many bytes there were."""
    left = count
    while left > 0 and (data := read(min(left, 16 * PIECE_BYTES))):
        left -= len(data)
    return count - left


def limited(read: Read, size: int, note: Note, what: str) -> Read:
    """The next `size` bytes. If there are fewer, that is noted."""
    left = size

    def read_part(count: int) -> bytes:
        nonlocal left
        data = read(min(count, left)) if left > 0 else b""
        if left > 0 and not data:
            note(f"it is cut short: {what} has {size - left} of its {size} bytes")
        left -= len(data)
        return data

    return read_part


class Decompressed:
    """A stream that gives all that precedes a cut or damage, and notes it.

    The standard library's file objects lose the last piece before a cut, and do not bound the
    dictionary that a file may ask for.
    """

    def __init__(self, read: Read, method: str, note: Note, concatenated: bool = False) -> None:
        self._read, self._method, self._note = read, method, note
        self._concatenated, self._state = concatenated, DECOMPRESSORS[method]()
        self._input, self._fed, self._ended = b"", 0, False

    @property
    def consumed(self) -> int:
        """The compressed length, once the stream has ended."""
        return self._fed - len(self._state.unused_data)

    def __call__(self, count: int) -> bytes:
        while not self._ended:
            try:
                data = self._state.decompress(self._input, count)
            except (zlib.error, lzma.LZMAError, OSError) as error:
                self._damaged(error)
                break
            self._input = getattr(self._state, "unconsumed_tail", b"")
            if self._state.eof:
                self._next_member()
            elif not data:
                self._input = self._read(PIECE_BYTES)
                self._fed += len(self._input)
                if not self._input:
                    self._end(f"it is cut short: the {self._method} data has no end")
            if data:
                return data
        return b""

    def _next_member(self) -> None:
        """Files that were joined with cat, or packed in parallel, have several."""
        rest = self._concatenated and (self._state.unused_data or self._read(PIECE_BYTES))
        if rest and (rest := rest.lstrip(b"\0")):
            self._state, self._input = DECOMPRESSORS[self._method](), rest
        else:
            self._ended = True

    def _damaged(self, error: Exception) -> None:
        if "limit" in str(error).lower():
            raise ValueError(
                f"its xz dictionary is over the limit of {MAX_DICTIONARY_BYTES >> 20} MB; unpack it"
            )
        self._end(f"it is damaged: the {self._method} data is faulty ({error})")

    def _end(self, cause: str) -> None:
        self._ended = True
        self._note(cause)


def pieces_of(read: Read) -> Iterator[bytes]:
    return iter(lambda: read(8 * PIECE_BYTES), b"")


def stream_of(pieces: Iterator[bytes]) -> Read:
    left = b""

    def read(count: int) -> bytes:
        nonlocal left
        left = left or next(pieces, b"")
        data, left = left[:count], left[count:]
        return data

    return read
