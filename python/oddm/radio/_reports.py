# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver tells of bursts and packets."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

from .._checks import Samples
from ._transfer import joined

MOST_SHOWN = 5


@dataclass(frozen=True)
class ReceiveCounts:
    frames_seen: int
    """The sum of the good, the bad and the dropped."""
    frames_good: int
    frames_bad: int
    frames_dropped: int
    """Not decoded, because a live receiver was overloaded."""
    frames_hurried: int
    """Decoded with less effort, for the same reason."""
    packets: int
    snr_db: float
    """Of the last frame whose header was read, as is `cfo_hz`. Both are 0 before the first."""
    cfo_hz: float
    packets_incomplete: int = 0
    """Long packets that were given up, because not all of their fragments came."""

    def __str__(self) -> str:
        text = f"frames {self.frames_seen} seen, {self.frames_good} good, {self.frames_bad} bad"
        if self.frames_hurried or self.frames_dropped:
            text += f" | overload {self.frames_hurried} hurried, {self.frames_dropped} dropped"
        if self.packets_incomplete:
            text += f" | {self.packets_incomplete} long packets incomplete"
        if self.snr_db or self.cfo_hz:
            text += f" | SNR {self.snr_db:.1f} dB | offset {self.cfo_hz / 1e3:+.2f} kHz"
        return text


@dataclass(frozen=True, repr=False, kw_only=True)
class Report:
    """Of one burst, under the keys of the block's reports. What could not be read is None."""

    sample: int
    """Where the burst begins in the samples that were given."""
    good: bool
    """Whether all its CRCs hold."""
    air_format: int
    cfo_hz: float
    """The carrier frequency offset, plus the channel's mean Doppler shift."""
    snr_db: float | None = None
    """Burst power over the noise in the symbol-rate bandwidth, at the best antenna."""
    antenna_snr_db: tuple[float, ...] | None = None
    antenna_offsets: tuple[int, ...] | None = None
    """The samples by which each antenna's stream is late, if they are out of step."""
    samples: int | None = None
    """The burst's length."""
    level_db: float | None = None
    mcs: int | None = None
    scheme: str | None = None
    code: str | None = None
    length: int | None = None
    sequence: int | None = None
    inverted: bool = False
    excised_hz: float = 0.0
    blanked: float = 0.0
    iterations: int = 0
    refinements: int = 0
    hurried: bool = False
    dropped: bool = False
    rx_time: tuple[int, float] | None = None
    problem: str | None = None
    """Why a burst that was read is not decoded, such as a later air format."""
    taps: Samples | None = field(default=None, compare=False)
    """With `arrays`: the channel estimate, of shape (pilot taps, slots)."""
    equalized: Samples | None = field(default=None, compare=False)
    """With `arrays`: the payload's symbols."""

    def _figures(self) -> list[str]:
        mode = f"{self.scheme}, code {self.code}" if self.mcs is None else f"MCS {self.mcs}"
        return [
            f"at sample {self.sample}",
            mode if self.scheme else f"air format {self.air_format}",
            *([] if self.snr_db is None else [f"SNR {self.snr_db:.1f} dB"]),
            f"CFO {round(self.cfo_hz):+d} Hz",
        ]

    def __repr__(self) -> str:
        state = "good" if self.good else "dropped" if self.dropped else "bad"
        return f"<Report: {state} burst {', '.join(self._figures())}>"


@dataclass(frozen=True, repr=False, kw_only=True)
class Packet(Report):
    """A packet whose CRC holds, with the report of the burst that completed it."""

    data: bytes

    def __bytes__(self) -> bytes:
        return self.data

    def __repr__(self) -> str:
        more = f"... ({len(self.data)} bytes)" * (len(self.data) > 16)
        return f"<Packet {self.data[:16]!r}{more} {', '.join(self._figures())}>"


REPORT_KEYS = frozenset(each.name for each in fields(Report))


@dataclass(frozen=True, repr=False)
class Received:
    packets: list[Packet]
    frames: list[Report]
    """Of every burst, good or bad."""
    counts: ReceiveCounts
    _diagnosis: str | Callable[[], Any] | None = field(default=None, compare=False)

    @functools.cached_property
    def diagnosis(self) -> str | None:
        """If no packet came, the likely cause in the words of `oddm rx`."""
        return str(self._diagnosis()) if callable(self._diagnosis) else self._diagnosis

    def file(self) -> bytes:
        """What `oddm tx` or `file_packets` has cut into these packets. It must be whole."""
        return joined(packet.data for packet in self.packets)

    def __repr__(self) -> str:
        lines = [f"  {packet!r}" for packet in self.packets[:MOST_SHOWN]]
        lines += ["  ..."] * (len(self.packets) > MOST_SHOWN)
        lines += [f"  {self.diagnosis}"] if self.diagnosis else []
        return "\n".join([f"<Received: {len(self.packets)} packets | {self.counts}>", *lines])
