# SPDX-License-Identifier: GPL-3.0-or-later
"""The protocol between a transmitter and a receiver: packets in and out, and samples."""

from __future__ import annotations

import functools
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _keywords
from ..._checks import Samples
from ...phy._mcs import MCS, needed_snr_db
from ...phy._waveform import DEFAULT_PULSE, Frame, Pulse
from .._air import DEFAULT_FRAME, SYMBOL_RATE
from .._receiving import Receiver, as_rows
from .._reports import Packet
from .._sending import Transmitter, as_bytes
from ._adaptation import Step
from ._header import FRAGMENT, HEADER
from ._protocol import LinkCounts, Protocol

# At this back-off a burst has no distortion worth the name.
CLEAN_BACKOFF_DB = 12.0
LOAD_SECONDS = 0.25


@functools.lru_cache(256)
def measured_step(frame: Frame, pulse: Pulse, mcs: int, backoff_db: float | str) -> Step:
    """Its power and its distortion, as this receiver reports them of a burst with no noise."""
    sender = Transmitter(frame, None, pulse, backoff_db=backoff_db, mcs=mcs)
    room = sender.frame_packet_bytes
    if room <= 2 * (HEADER.size + FRAGMENT.size):
        raise ValueError(f"a burst at MCS {mcs} holds only {room} bytes; use a larger frame")
    (burst,) = sender.bursts(np.random.default_rng(mcs).bytes(max(room // 3, HEADER.size)))
    receiver = Receiver(frame, pulse, threads=1)
    packets = receiver.push(burst) + receiver.finish()
    level_db = 10 * np.log10(np.mean(abs(burst[burst != 0]) ** 2))
    # An MCS that cannot stand its own distortion is never chosen.
    clean_snr_db = (packets[0].snr_db or 0.0) if packets else -10.0
    needed_db = needed_snr_db(MCS[mcs].scheme, MCS[mcs].code)
    return Step(mcs, backoff_db, room, needed_db, float(level_db), clean_snr_db)


class Link:
    """One end of a two-way link, with retransmission and rate adaptation.

    Give it packets with `send`, take a `burst` whenever the transmitter is free, and `push` all
    that is received. Each of the three may have a thread of its own. `clock` gives the time in
    seconds, which may be simulated. Other options are those of `Receiver`.

    `mcs` fixes this direction's MCS. Both ends need the same `link_id`. A packet is given up
    after `lifetime` seconds.
    """

    def __init__(
        self,
        frame: Frame = DEFAULT_FRAME,
        pulse: Pulse = DEFAULT_PULSE,
        symbol_rate: float = SYMBOL_RATE,
        *,
        mcs: int | None = None,
        link_id: int = 0,
        lifetime: float | None = None,
        backoff_db: float | str = "auto",
        lead_in: int = 0,
        clock: Callable[[], float] = time.monotonic,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        self.receiver = Receiver(frame, pulse, symbol_rate, **options)
        self._senders = {
            db: Transmitter(frame, None, pulse, backoff_db=db, lead_in=lead_in)
            for db in (backoff_db, CLEAN_BACKOFF_DB)
        }
        steps = [measured_step(frame, pulse, each, backoff_db) for each in range(len(MCS))]
        is_clean = not isinstance(backoff_db, str) and backoff_db >= CLEAN_BACKOFF_DB
        sounding = steps[0] if is_clean else measured_step(frame, pulse, 0, CLEAN_BACKOFF_DB)
        seconds = self._senders[backoff_db].burst_len / (symbol_rate * pulse.sps)
        with _keywords.in_errors():
            self._protocol = Protocol(steps, sounding, seconds, mcs, link_id, lifetime, seed)
        self._clock, self._lock, self._is_real_time = (
            clock,
            threading.Lock(),
            clock is time.monotonic,
        )
        self._rate = options.get("sample_rate") or symbol_rate * pulse.sps
        self._busy_seconds = self._air_seconds = self._share = 0.0
        self._balance = 0

    def send(self, packet: bytes) -> bool:
        """Queues 1 to 32,767 bytes. Returns False if they were dropped."""
        with self._lock:
            return self._protocol.send(as_bytes("packet", packet), self._clock())

    def burst(self) -> Samples | None:
        """The samples to send now, or None while there is nothing to say."""
        with self._lock:
            burst = self._protocol.poll(self._clock())
        if burst is None:
            return None
        return self._senders[burst.step.backoff_db].bursts(burst.payload, burst.step.mcs)[0]

    def _take(self, received: list[Packet]) -> list[bytes]:
        with self._lock:
            receive, now = self._protocol.receive, self._clock()
            return [packet for each in received for packet in receive(each.data, each.snr_db, now)]

    def _push(self, rows: Samples) -> list[bytes]:
        """It waits only if all the receiver's threads are behind, and so measures their load."""
        start = time.perf_counter()
        received = self.receiver._push(rows, wait=False)
        self._busy_seconds += time.perf_counter() - start
        self._air_seconds += rows.shape[1] / self._rate
        if self._air_seconds > LOAD_SECONDS:
            self._note_load()
        return self._take(received)

    def _note_load(self) -> None:
        """One busy moment may be another program's. Bursts that fail are costly, but the losses
        already lower their MCS."""
        counts = self.receiver.counts()
        balance, share = (
            counts.frames_good - counts.frames_bad,
            self._busy_seconds / self._air_seconds,
        )
        if balance >= self._balance:
            with self._lock:
                self._protocol.note_load(min(share, self._share), self._clock())
        self._share = share if balance >= self._balance else 0.0
        self._balance, self._busy_seconds, self._air_seconds = balance, 0.0, 0.0

    def push(self, samples: ArrayLike) -> list[bytes]:
        """Returns the packets that are now due. In real time, some come with a later call."""
        if self._is_real_time:
            return self._push(np.ascontiguousarray(as_rows(samples), np.complex64))
        return self._take(self.receiver.push(samples))

    def flush(self) -> list[bytes]:
        """For when the samples pause."""
        return self._take(self.receiver.flush())

    def counts(self) -> LinkCounts:
        with self._lock:
            return self._protocol.counts()


class Status:
    """The link as one line, with the goodput of the last seconds."""

    SECONDS = 2.0

    def __init__(self, link: Link) -> None:
        self._link, self._past = link, [(link._clock(), link.counts())]

    def __str__(self) -> str:
        now, counts = self._link._clock(), self._link.counts()
        self._past.append((now, counts))
        while self._past[1][0] < now - self.SECONDS:
            del self._past[0]
        then, earlier = self._past[0]
        parts = [] if counts.is_up else ["waiting for the peer"]
        for name in ("tx", "rx") if counts.is_up else ():
            new, old = getattr(counts, name), getattr(earlier, name)
            snr = "-" if new.snr_db is None else f"{new.snr_db:.1f}"
            rate = 8e-6 * (new.bytes - old.bytes) / max(now - then, 1e-9)
            parts.append(
                f"{name} MCS {new.mcs}, SNR {snr} dB, {rate:.3f} Mbit/s, {new.retransmissions} retx"
            )
        losses = {"given up": counts.given_up, "dropped": counts.dropped, "ignored": counts.ignored}
        parts += [f"{count} {what}" for what, count in losses.items() if count]
        if counts.is_up and counts.highest_mcs < len(MCS) - 1:
            parts.append(f"the peer's computer holds MCS {counts.highest_mcs}")
        return " | ".join(parts)
