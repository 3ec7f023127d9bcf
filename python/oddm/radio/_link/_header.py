# SPDX-License-Identifier: GPL-3.0-or-later
"""What one burst of the link carries."""

from __future__ import annotations

import struct
from typing import NamedTuple

MARK = 0xE1  # E for an end of a link, and version 1
HEADER = struct.Struct(">BBIIHHIHbbBB")
WHOLE, FRAGMENT = struct.Struct(">HH"), struct.Struct(">HHHH")
IS_FRAGMENT = 0x8000
MAX_PACKET = IS_FRAGMENT - 1
WANTS_ACK, REPEATS = 1, 2
ACK_BITS = 32
COUNTS = 1 << 16
UNKNOWN_SNR = -128


class Piece(NamedTuple):
    """All or part of a packet."""

    sequence: int
    total: int
    offset: int
    data: bytes

    def pack(self) -> bytes:
        sequence, size = self.sequence % COUNTS, len(self.data)
        if size == self.total:
            return WHOLE.pack(sequence, size) + self.data
        return FRAGMENT.pack(sequence, size | IS_FRAGMENT, self.total, self.offset) + self.data


class Message(NamedTuple):
    link_id: int
    source: int
    destination: int
    """0 while the source has no peer."""
    number: int
    ack: int
    """The latest burst that has come from the destination."""
    ack_bits: int
    """Bit i says whether burst `ack` - i has come."""
    oldest: int
    """No packet before this one will be sent again."""
    ack_snr_db: float | None
    snr_db: float | None
    """Of this direction, as its sender knows it."""
    mcs: int
    """Of this direction's data."""
    highest_mcs: int
    """That the source can keep up with."""
    flags: int
    pieces: tuple[Piece, ...] = ()

    def pack(self) -> bytes:
        head = HEADER.pack(
            *(MARK, self.link_id, self.source, self.destination),
            *(self.number % COUNTS, self.ack % COUNTS, self.ack_bits, self.oldest % COUNTS),
            *(_half_db(self.ack_snr_db), _half_db(self.snr_db)),
            *(self.mcs << 4 | self.highest_mcs, self.flags),
        )
        return head + b"".join(piece.pack() for piece in self.pieces)


def _half_db(db: float | None) -> int:
    return UNKNOWN_SNR if db is None or db != db else round(min(max(2 * db, -127), 127))


def parse(payload: bytes) -> Message | None:
    """None for all but a well-formed message of this version."""
    if len(payload) < HEADER.size or payload[0] != MARK:
        return None
    _, *counters, ack_snr, snr, rates, flags = HEADER.unpack_from(payload)
    pieces, at = [], HEADER.size
    while at < len(payload):
        sequence, size, total, offset = FRAGMENT.unpack(payload[at : at + FRAGMENT.size].ljust(8))
        if size & IS_FRAGMENT:
            size, at = size ^ IS_FRAGMENT, at + FRAGMENT.size
        else:
            total, offset, at = size, 0, at + WHOLE.size
        if not (size > 0 and offset + size <= total <= MAX_PACKET and at + size <= len(payload)):
            return None
        pieces.append(Piece(sequence, total, offset, payload[at : at + size]))
        at += size
    snrs = (None if value == UNKNOWN_SNR else value / 2 for value in (ack_snr, snr))
    message = Message._make([*counters, *snrs, rates >> 4, rates & 15, flags, tuple(pieces)])
    return message if message.source else None


def unwrapped(count: int, near: int) -> int:
    """The number nearest to `near` that has these low 16 bits."""
    return near + (count - near + COUNTS // 2) % COUNTS - COUNTS // 2
