# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets to samples."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np

from .. import _checks, _core, _keywords
from .._checks import Samples
from ..phy._schemes import Scheme
from ..phy._waveform import DEFAULT_PULSE, Frame, Pulse, core_frame, core_pulse
from . import _transfer
from ._air import DEFAULT_FRAME, Air, Mode, checked_mcs

MAX_PACKET = 65535
BYTES = (bytes, bytearray, memoryview)
# As for the block, None means no code.
NOT_GIVEN: Any = type("NotGiven", (), {"__repr__": lambda _: "..."})()


def as_bytes(name: str, packet: object) -> bytes:
    if isinstance(packet, np.ndarray):
        if packet.ndim != 1 or packet.dtype.itemsize != 1 or packet.dtype.kind not in "ui":
            raise ValueError(
                f"{name} is an array of {packet.dtype} with shape {packet.shape}; give bytes, as "
                "from its tobytes()"
            )
        return packet.tobytes()
    if not isinstance(packet, BYTES):
        cure = "; encode() it" * isinstance(packet, str)
        raise ValueError(f"{name}={_checks.brief(packet)} must be bytes{cure}")
    return bytes(packet)


def _as_packets(packets: object) -> list[bytes]:
    is_one = isinstance(packets, (*BYTES, str)) or getattr(packets, "ndim", 0) == 1
    if is_one or not isinstance(packets, Iterable):
        listed = [as_bytes("packets", packets)]
    else:
        listed = [as_bytes(f"packets[{i}]", packet) for i, packet in enumerate(packets)]
    for i, packet in enumerate(listed):
        if not 1 <= len(packet) <= MAX_PACKET:
            cure = "; radio.file_packets() cuts it" * bool(packet)
            raise ValueError(f"packet {i} has {len(packet)} bytes, not 1 to {MAX_PACKET}{cure}")
    return listed


class Transmitter:
    """The `transmitter` block with no flowgraph, and with its options.

    Unlike the block, it sends MCS 3 if it is given no scheme, code or air format 1.
    """

    def __init__(
        self,
        frame: Frame = DEFAULT_FRAME,
        scheme: Scheme | str | None = None,
        pulse: Pulse = DEFAULT_PULSE,
        code: str | None = NOT_GIVEN,
        backoff_db: float | str = 12.0,
        *,
        mcs: int | None = None,
        air_format: int | None = None,
        lead_in: int = 0,
    ) -> None:
        with _keywords.in_errors():
            mode = Mode.chosen(mcs, scheme, None if code is NOT_GIVEN else str(code), air_format)
        if air_format is None:  # so that a packet may have an MCS of its own
            mode = Mode(0, mode.mcs, mode.scheme, mode.code)
        options = mode.core(backoff_db, lead_in=lead_in)
        self._core = _core.Sender(core_frame(frame), core_pulse(pulse), options)

    @property
    def burst_len(self) -> int:
        """The samples of a full burst. In air format 2, a shorter packet takes fewer."""
        return self._core.burst_len()

    @property
    def frame_packet_bytes(self) -> int:
        """The longest packet that one burst holds."""
        return self._core.frame_packet_bytes()

    def bursts(self, packets: bytes | Iterable[bytes], mcs: int | None = None) -> list[Samples]:
        """Short packets share a burst, and a long one spans several. `mcs` is for these alone."""
        listed = _as_packets(packets)
        with _keywords.in_errors():
            own = None if mcs is None else checked_mcs(mcs)
        return self._core.send(listed, [own] * len(listed))

    def restart(self) -> None:
        """The next burst has the sequence number 0, as from a new transmitter."""
        self._core.restart()


def transmit(packets: bytes | Iterable[bytes], *, gap: int = 0, **options: Any) -> Samples:
    """The bursts of a `Transmitter` with these options, each followed by `gap` zeros."""
    silence = np.zeros(_checks.integer("gap", gap, 0), np.complex64)
    bursts = Transmitter(**options).bursts(packets)
    return np.concatenate([silence[:0], *(part for burst in bursts for part in (burst, silence))])


def file_packets(data: bytes, **options: Any) -> list[bytes]:
    """As `oddm tx` cuts a file for a `Transmitter` with these options. `oddm rx` joins them."""
    file = io.BytesIO(as_bytes("data", data))
    identity = _transfer.identify(file, Transmitter(**options).frame_packet_bytes)
    return list(_transfer.packets_of(file, identity))


def default_mode(air: Air) -> Mode:
    """A frame that does not suit air format 2 may still do for format 1."""
    try:
        Transmitter(air.frame, pulse=air.pulse)
    except ValueError:
        Transmitter(air.frame, pulse=air.pulse, air_format=1)
        warnings.warn("this frame does not suit air format 2, so it is sent in format 1", None, 2)
        return Mode(1)
    return Mode.chosen(None, None, None, None)


class FileRun:
    """The bursts of a file that can be read twice. A run of test frames has the same members."""

    unit, gap, is_steady = "packets", 0, False

    def __init__(self, transmitter: Transmitter, file: BinaryIO, repeat: int) -> None:
        self._transmitter, self._file, self._repeat = transmitter, file, repeat
        self._identity = _transfer.identify(file, transmitter.frame_packet_bytes)
        self.total, self.sent, self._frames = repeat * self._identity.packets, 0, 0

    def __iter__(self) -> Iterator[Samples]:
        for _ in range(self._repeat):
            for packet in _transfer.packets_of(self._file, self._identity):
                yield from (bursts := self._transmitter.bursts(packet))
                self.sent, self._frames = self.sent + 1, self._frames + len(bursts)

    def __str__(self) -> str:
        return f"{self._identity.size} bytes in {self.total} packets: {self._frames} frames"
