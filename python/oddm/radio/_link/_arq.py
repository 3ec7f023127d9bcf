# SPDX-License-Identifier: GPL-3.0-or-later
"""Selective repeat, to the byte: what is sent again may be cut anew for another MCS.

A set of a packet's bytes is an integer, with one bit for each.
"""

from __future__ import annotations

import collections
import math
from dataclasses import dataclass

from ._header import FRAGMENT, WHOLE, Piece, unwrapped

# From the oldest packet that is still open to the newest.
WINDOW_PACKETS, WINDOW_BYTES = 4096, 1 << 20
# A queue that has been longer than the target for a whole interval loses a packet, and then more
# and more often, as in CoDel. TCP then slows down, and a passing peak loses nothing.
TARGET_SECONDS, INTERVAL_SECONDS = 0.06, 0.3
QUEUE_SECONDS, LEAST_QUEUE_BYTES, STANDING_BYTES = 0.3, 1 << 15, 3000


def _span(offset: int, size: int) -> int:
    return (1 << size) - 1 << offset


def _lowest(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


class Queue:
    """The packets of which nothing has been sent."""

    def __init__(self) -> None:
        self._packets: collections.deque[tuple[float, bytes]] = collections.deque()
        self.size = self.dropped = self._drops = 0
        self._next_drop = math.inf

    def __len__(self) -> int:
        return len(self._packets)

    def put(self, packet: bytes, now: float, bytes_a_second: float) -> bool:
        if self.size + len(packet) > max(QUEUE_SECONDS * bytes_a_second, LEAST_QUEUE_BYTES):
            self.dropped += 1
            return False
        self._packets.append((now, packet))
        self.size += len(packet)
        return True

    def _pop(self) -> tuple[float, bytes]:
        self.size -= len(self._packets[0][1])
        return self._packets.popleft()

    def expire(self, before: float) -> int:
        count = len(self)
        while self._packets and self._packets[0][0] < before:
            self._pop()
        return count - len(self)

    def take(self, now: float) -> tuple[float, bytes]:
        """With the time at which it came."""
        born, packet = self._pop()
        if now - born < TARGET_SECONDS or self.size < STANDING_BYTES:
            self._next_drop, self._drops = math.inf, 0
        elif now >= self._next_drop:
            self.dropped, self._drops = self.dropped + 1, self._drops + 1
            self._next_drop = now + INTERVAL_SECONDS / math.sqrt(self._drops)
            return self._pop()
        else:
            self._next_drop = min(self._next_drop, now + INTERVAL_SECONDS)
        return born, packet


@dataclass
class Open:
    data: bytes
    born: float
    unacked: int
    sent: int = 0
    """The bytes up to here have been sent at least once."""


class Outbox:
    """The packets that have a sequence number, until they are acknowledged or given up."""

    def __init__(self) -> None:
        self.open: dict[int, Open] = {}
        self._due: dict[int, int] = {}
        """The bytes of each that are to be sent."""
        self._ends: collections.deque[int] = collections.deque()
        """In a count of all bytes, where each packet from the oldest open one begins."""
        self._next = self._bytes = 0

    @property
    def oldest(self) -> int:
        return next(iter(self.open), self._next)

    def backlog(self, queue: Queue) -> int:
        """About the bytes that `fill` would need for all that waits."""
        due = sum(bits.bit_count() for bits in self._due.values())
        return due + queue.size + FRAGMENT.size * (len(self._due) + len(queue) + 1)

    def _has_room(self) -> bool:
        while len(self._ends) > self._next - self.oldest:
            self._ends.popleft()
        held = self._bytes - self._ends[0] if self._ends else 0
        return len(self._ends) < WINDOW_PACKETS and held < WINDOW_BYTES

    def fill(self, room: int, queue: Queue, now: float) -> tuple[list[Piece], bool]:
        """Pieces of `room` bytes at most, the oldest first, and whether any is a repeat."""
        pieces, repeats = [], False
        while room > FRAGMENT.size and (self._due or (queue and self._has_room())):
            if not self._due:
                born, data = queue.take(now)
                self._due[self._next] = whole = _span(0, len(data))
                self.open[self._next] = Open(data, born, whole)
                self._ends.append(self._bytes)
                self._next, self._bytes = self._next + 1, self._bytes + len(data)
            due, packet = self._due.pop(sequence := min(self._due)), self.open[sequence]
            offset, total = _lowest(due), len(packet.data)
            size = _lowest(~(due >> offset))
            head = WHOLE if size == total <= room - WHOLE.size else FRAGMENT
            size = min(size, room - head.size)
            pieces.append(Piece(sequence, total, offset, packet.data[offset : offset + size]))
            repeats, packet.sent = repeats or offset < packet.sent, max(packet.sent, offset + size)
            room -= head.size + size
            if due := due & ~_span(offset, size):
                self._due[sequence] = due
        return pieces, repeats

    def settle(self, piece: Piece, has_arrived: bool) -> int:
        """Returns the length of the packet if it is now whole at the peer, and else 0."""
        if not (packet := self.open.get(piece.sequence)):
            return 0
        span = _span(piece.offset, len(piece.data))
        if not has_arrived:
            self._due[piece.sequence] = self._due.get(piece.sequence, 0) | span
            return 0
        packet.unacked &= ~span
        return 0 if packet.unacked else len(self.open.pop(piece.sequence).data)

    def expire(self, before: float) -> int:
        count = len(self.open)
        while self.open and self.open[oldest := self.oldest].born < before:
            del self.open[oldest]
            self._due.pop(oldest, None)
        return count - len(self.open)


class Inbox:
    """Gives each packet once and in order, and passes over those that the sender has given up."""

    def __init__(self) -> None:
        self._next = self._bytes = 0
        self._held: dict[int, tuple[bytearray, int]] = {}
        """Each packet, and the bytes of it that are missing."""

    def _add(self, piece: Piece) -> None:
        sequence = unwrapped(piece.sequence, self._next)
        if not self._next <= sequence < self._next + WINDOW_PACKETS:
            return
        if sequence not in self._held:
            if self._bytes > 2 * WINDOW_BYTES:  # no end sends so much
                return
            self._held[sequence] = bytearray(piece.total), _span(0, piece.total)
            self._bytes += piece.total
        data, missing = self._held[sequence]
        if len(data) == piece.total:
            data[piece.offset : piece.offset + len(piece.data)] = piece.data
            self._held[sequence] = data, missing & ~_span(piece.offset, len(piece.data))

    def _release(self, oldest: int) -> list[bytes]:
        packets: list[bytes] = []
        while True:
            data, missing = self._held.pop(self._next, (bytearray(), -1))
            if missing and self._next >= oldest:
                self._held |= {self._next: (data, missing)} if data else {}
                return packets
            packets += [] if missing else [bytes(data)]
            self._next, self._bytes = self._next + 1, self._bytes - len(data)

    def take(self, pieces: tuple[Piece, ...], oldest: int) -> list[bytes]:
        packets = self._release(unwrapped(oldest, self._next))
        for piece in pieces:
            self._add(piece)
        return packets + self._release(self._next)

    def close(self) -> list[bytes]:
        """The whole packets that have waited behind a gap."""
        return self._release(max(self._held, default=0))
