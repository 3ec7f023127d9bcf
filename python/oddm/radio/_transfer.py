# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a file into packets, and puts it together again. docs/air-format.md has the layout.

No name travels with the file, so a sender has no say in where it is written.
"""

from __future__ import annotations

import struct
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple

HEADER = struct.Struct(">BIIHI")
MARK = 0xF1  # F for a file, and format version 1
MAX_BYTES = 2**32 - 1


class Identity(NamedTuple):
    crc: int
    size: int
    chunk: int

    @property
    def packets(self) -> int:
        return max(1, -(-self.size // self.chunk))


def checksum(file: BinaryIO) -> int:
    file.seek(0)
    crc = 0
    while data := file.read(1 << 20):
        crc = zlib.crc32(data, crc)
    return crc


def identify(file: BinaryIO, packet_bytes: int) -> Identity:
    size = file.seek(0, 2)
    if size > MAX_BYTES:
        raise ValueError(f"the file has {size} bytes, over the limit of {MAX_BYTES}; split it")
    # A frame too small for the header and some data carries a fragment of a longer packet.
    chunk = packet_bytes - HEADER.size if packet_bytes >= 4 * HEADER.size else 256
    return Identity(checksum(file), size, chunk)


def packets_of(file: BinaryIO, identity: Identity) -> Iterator[bytes]:
    file.seek(0)
    for index in range(identity.packets):
        yield HEADER.pack(MARK, *identity, index) + file.read(identity.chunk)


class Assembly:
    """Writes the first file that it receives into `file`, with zeros where packets are missing."""

    def __init__(self, file: BinaryIO, max_bytes: int = MAX_BYTES) -> None:
        self.identity: Identity | None = None
        self.others = 0
        """Packets of other files, or of no file."""
        self._file, self._max_bytes = file, max_bytes
        self._arrived: set[int] = set()

    def take(self, packet: bytes) -> bool:
        """Returns whether the packet is a fragment of any file."""
        mark, crc, size, chunk, index = HEADER.unpack_from(packet.ljust(HEADER.size))
        identity, data = Identity(crc, size, chunk), packet[HEADER.size :]
        is_piece = (
            len(packet) >= HEADER.size
            and mark == MARK
            and chunk > 0
            and index < identity.packets
            and len(data) == min(chunk, size - index * chunk)
        )
        if is_piece and self.identity is None:
            if size > self._max_bytes:
                raise ValueError(f"the file has {size} bytes, too many to print; give --out FILE")
            self._file.truncate(size)
            self.identity = identity
        if not is_piece or identity != self.identity:
            self.others += 1
        elif index not in self._arrived:
            self._file.seek(index * chunk)
            self._file.write(data)
            self._arrived.add(index)
        return bool(is_piece)

    @property
    def arrived(self) -> int:
        return len(self._arrived)

    @property
    def is_whole(self) -> bool:
        return self.identity is not None and self.arrived == self.identity.packets

    def fault(self) -> str | None:
        """What is wrong with the file, if anything."""
        if self.identity is None:
            return "no packet of a file was received"
        if not self.is_whole:
            return (
                f"{self.identity.packets - self.arrived} of {self.identity.packets} packets are "
                "missing"
            )
        return (
            None
            if checksum(self._file) == self.identity.crc
            else "the whole file fails its checksum"
        )


def joined(packets: Iterable[bytes]) -> bytes:
    # A file has holes where memory would have zeros, and a sender may announce any size.
    with tempfile.TemporaryFile() as file:
        assembly = Assembly(file)
        for packet in packets:
            assembly.take(packet)
        if fault := assembly.fault():
            raise ValueError(fault)
        file.seek(0)
        return file.read()
