# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of the link, with no sockets, threads or clock of its own."""

from __future__ import annotations

import collections
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ... import _checks
from ._adaptation import Adaptation, Step
from ._arq import Inbox, Outbox, Queue
from ._header import (
    ACK_BITS,
    HEADER,
    MAX_PACKET,
    REPEATS,
    WANTS_ACK,
    Message,
    Piece,
    parse,
    unwrapped,
)

# An idle end sends this often. Once its peer has been silent for RESTART of these, another end
# that has none may take its place.
IDLE_SECONDS, IDLE_BURSTS, RESTART = 0.1, 4, 5
LIFETIME_SECONDS, LIFETIME_BURSTS = 2.0, 100
MOST_UNSETTLED = 4096
# While all that waits fits one burst, air time is to spare, and the MCS may be so much lower.
SPARE_STEPS = 3
# A receiver that is busy for more than the first share of the time asks for a lower MCS, and for a
# higher one after a long time below the second. The MCS of 4-QAM are all alike in cost.
BUSY, AT_EASE, CHEAPEST_MCS = 0.85, 0.6, 3
LOWER_SECONDS, RAISE_SECONDS = 1.0, 4.0


@dataclass
class Direction:
    mcs: int | None = None
    snr_db: float | None = None
    """Over the noise alone, at that MCS's power."""
    packets: int = 0
    """That have arrived, as have the bytes."""
    bytes: int = 0
    retransmissions: int = 0
    """Bursts that carried something again."""


@dataclass
class LinkCounts:
    is_up: bool
    tx: Direction
    rx: Direction
    given_up: int
    """Packets that were not acknowledged in time. Some may have arrived."""
    dropped: int
    """Packets that found the queue too long, or were empty or too large."""
    ignored: int
    """Bursts of this end itself, of other links, or malformed."""
    highest_mcs: int
    """That the peer can keep up with."""


class Burst(NamedTuple):
    payload: bytes
    step: Step


class Sent(NamedTuple):
    number: int
    time: float
    step: Step
    pieces: Sequence[Piece]


class Pairing:
    """All that starts anew with each peer. An end takes a new name for each, so that nothing from
    an earlier pairing can be taken for a part of this one."""

    def __init__(self, name: int, adaptation: Adaptation) -> None:
        self.name, self.peer, self.is_up, self.adaptation = name, 0, False, adaptation
        self.outbox, self.inbox = Outbox(), Inbox()
        self.number = self.ack = self.ack_bits = 0
        self.ack_snr_db: float | None = None
        self.unsettled: collections.deque[Sent] = collections.deque()
        """The bursts that have asked for an acknowledgement."""
        self.heard, self.owes_ack = 0.0, False
        self.round_trip: float | None = None


class Protocol:
    """Every method takes the time, in seconds from any origin.

    `steps` has an entry for each MCS, and `sounding` is one with no distortion.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        sounding: Step,
        burst_seconds: float,
        mcs: int | None = None,
        link_id: int = 0,
        lifetime: float | None = None,
        seed: int | None = None,
    ) -> None:
        self._steps, self._sounding, self._burst_seconds = steps, sounding, burst_seconds
        self._fixed = None if mcs is None else _checks.integer("--mcs", mcs, 0, len(steps) - 1)
        self._link_id = _checks.integer("--link-id", link_id, 0, 255)
        self._idle = max(IDLE_SECONDS, IDLE_BURSTS * burst_seconds)
        self._usual_lifetime = max(LIFETIME_SECONDS, LIFETIME_BURSTS * burst_seconds)
        self.lifetime = _checks.positive(
            "--lifetime", self._usual_lifetime if lifetime is None else lifetime
        )
        self._random, self._queue = random.Random(seed), Queue()
        self._pairing = self._new_pairing()
        self._tx, self._rx = Direction(self._fixed or 0), Direction()
        self._given_up = self._refused = self._ignored = self._polls = 0
        self._own_highest = self._peer_highest = len(steps) - 1
        self._asked = self._limited = self._eased = -math.inf
        self._released: list[bytes] = []

    def _new_pairing(self) -> Pairing:
        return Pairing(
            self._random.randrange(1, 1 << 32), Adaptation(self._steps, self._burst_seconds)
        )

    def _part(self) -> None:
        """What is open may have arrived, so it is never sent to another."""
        self._given_up += len(self._pairing.outbox.open)
        self._released += self._pairing.inbox.close()
        self._pairing, self._asked = self._new_pairing(), -math.inf
        self._rx.mcs = self._rx.snr_db = self._tx.snr_db = None

    def _expire(self, now: float) -> None:
        pairing, before = self._pairing, now - self.lifetime
        self._given_up += pairing.outbox.expire(before) + self._queue.expire(before)
        if pairing.peer and now - pairing.heard > max(self.lifetime, self._usual_lifetime):
            self._part()

    def send(self, packet: bytes, now: float) -> bool:
        """Returns whether the packet was queued."""
        self._expire(now)
        if not 0 < len(packet) <= MAX_PACKET:
            self._refused += 1
            return False
        rate = self._steps[self._tx.mcs or 0].room / self._burst_seconds
        return self._queue.put(packet, now, rate)

    def poll(self, now: float) -> Burst | None:
        """The burst to send now, if any. Call it whenever the transmitter is free."""
        self._expire(now)
        pairing, tx = self._pairing, self._tx
        best = pairing.adaptation.best(self._peer_highest, now)
        step = self._steps[best if self._fixed is None else self._fixed]
        snr_db = pairing.adaptation.snr_db
        tx.mcs, tx.snr_db = step.mcs, None if snr_db is None else snr_db + step.level_db

        # With no word of its bursts, an end only asks until it has one.
        round_trip = pairing.round_trip or self._idle
        oldest = next((sent.time for sent in pairing.unsettled if sent.pieces), None)
        is_stalled = oldest is not None and now - oldest > 2 * round_trip + 4 * self._burst_seconds
        pieces: list[Piece] = []
        repeats = False
        if pairing.is_up and not is_stalled and len(pairing.unsettled) < MOST_UNSETTLED:
            if self._fixed is None:
                needed = HEADER.size + pairing.outbox.backlog(self._queue)
                safer = self._steps[max(best - SPARE_STEPS, 0) : best]
                step = next((each for each in safer if each.room >= needed), step)
            pieces, repeats = pairing.outbox.fill(step.room - HEADER.size, self._queue, now)
        # Only a later burst shows that the last one was lost.
        soon = min(max(round_trip / 2, self._burst_seconds), self._idle)
        pause = self._idle if oldest is None else soon
        asks = bool(pieces) or now - self._asked >= pause
        if not (asks or pairing.owes_ack):
            return None
        if not pieces and self._fixed is None:
            # The loud one gets through when little does, and the clean one measures a high SNR.
            self._polls += asks
            step = self._sounding if asks and self._polls % 2 else self._steps[0]
        pairing.number, pairing.owes_ack = pairing.number + 1, False
        tx.retransmissions += repeats
        if asks:
            self._asked = now
            if pairing.peer and len(pairing.unsettled) < 2 * MOST_UNSETTLED:
                pairing.unsettled.append(Sent(pairing.number, now, step, pieces))
        message = Message(
            *(self._link_id, pairing.name, pairing.peer, pairing.number),
            *(pairing.ack, pairing.ack_bits, pairing.outbox.oldest, pairing.ack_snr_db),
            *(tx.snr_db, tx.mcs, self._own_highest, WANTS_ACK * asks | REPEATS * repeats),
            tuple(pieces),
        )
        return Burst(message.pack(), step)

    def _is_for_us(self, message: Message, now: float) -> bool:
        """Also pairs with its source, if both are free."""
        pairing = self._pairing
        if message.link_id != self._link_id or message.source == pairing.name:
            return False
        if message.destination not in (0, pairing.name):
            return False
        if pairing.peer not in (0, message.source):
            if message.destination or now - pairing.heard < RESTART * self._idle:
                return False
            self._part()
        if not self._pairing.peer:
            self._pairing.peer, self._pairing.heard, self._asked = message.source, now, -math.inf
        return True

    def _settle(self, message: Message, now: float) -> None:
        """Bursts arrive in order, so one before the acknowledged one that has no bit is lost."""
        pairing = self._pairing
        ack = unwrapped(message.ack, pairing.number)
        while pairing.unsettled and (age := ack - pairing.unsettled[0].number) >= 0:
            sent = pairing.unsettled.popleft()
            has_arrived = bool(message.ack_bits >> age & 1)
            for piece in sent.pieces:
                if size := pairing.outbox.settle(piece, has_arrived):
                    self._tx.packets, self._tx.bytes = self._tx.packets + 1, self._tx.bytes + size
            if sent.pieces and age < ACK_BITS:
                pairing.adaptation.settle(sent.step.mcs, has_arrived)
            if age == 0:
                took, usual = now - sent.time, pairing.round_trip
                pairing.round_trip = took if usual is None else usual + (took - usual) / 8
                if message.ack_snr_db is not None:
                    pairing.adaptation.report(sent.step, message.ack_snr_db, now)

    def receive(self, payload: bytes, snr_db: float | None, now: float) -> list[bytes]:
        """Takes what the radio has received, and returns the packets that are now due."""
        self._expire(now)
        message = parse(payload)
        if message is None or not self._is_for_us(message, now):
            self._ignored += 1
        elif message.destination:
            self._take(message, snr_db, now)
        packets, self._released = self._released, []
        self._rx.packets += len(packets)
        self._rx.bytes += sum(map(len, packets))
        return packets

    def _take(self, message: Message, snr_db: float | None, now: float) -> None:
        pairing = self._pairing
        if not pairing.is_up:
            pairing.is_up, pairing.ack = True, message.number - 1
        ahead = unwrapped(message.number, pairing.ack) - pairing.ack
        if ahead <= 0 and (-ahead >= ACK_BITS or pairing.ack_bits >> -ahead & 1):
            return
        if ahead > 0:
            pairing.ack, pairing.ack_snr_db, pairing.heard = pairing.ack + ahead, snr_db, now
            pairing.ack_bits = pairing.ack_bits << min(ahead, ACK_BITS) & (1 << ACK_BITS) - 1
            self._rx.mcs, self._rx.snr_db = message.mcs, message.snr_db
            self._peer_highest = message.highest_mcs
            if message.ack_bits:
                self._settle(message, now)
        pairing.ack_bits |= 1 << max(-ahead, 0)
        pairing.owes_ack |= bool(message.flags & WANTS_ACK)
        self._rx.retransmissions += bool(message.flags & REPEATS)
        self._released += pairing.inbox.take(message.pieces, message.oldest)

    def note_load(self, share: float, now: float) -> None:
        """The share of real time for which this end's receiver has lately been busy."""
        if share > AT_EASE:
            self._eased = now
        if share > BUSY and now - self._limited > LOWER_SECONDS and self._rx.mcs is not None:
            lower = min(self._own_highest, self._rx.mcs) - 1
            self._own_highest = min(self._own_highest, max(lower, CHEAPEST_MCS))
            self._limited = now
        elif now - self._eased > RAISE_SECONDS:
            self._own_highest, self._eased = min(self._own_highest + 1, len(self._steps) - 1), now

    def counts(self) -> LinkCounts:
        return LinkCounts(
            self._pairing.is_up,
            replace(self._tx),
            replace(self._rx),
            *(self._given_up, self._queue.dropped + self._refused, self._ignored),
            self._peer_highest,
        )
