# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of the packet radio. docs/blocks.md describes their ports, tags and messages.

Both ends need the same frame and pulse. Of the frame, m, n and pilot_taps count.
"""

from __future__ import annotations

from dataclasses import dataclass

from .. import _checks, _core
from ..phy._detector import core_options
from ..phy._schemes import Scheme, as_scheme
from ..phy._tables import code_name
from ..phy._waveform import DEFAULT_PULSE, Frame, Pulse, core_frame, core_pulse
from ..radio._air import DEFAULT_FRAME, SYMBOL_RATE, Mode, core_backoff, receiver_options
from ..radio._air import air_frame as air_frame
from ..radio._reports import ReceiveCounts as ReceiveCounts

QUEUE_BYTES = _core.DEFAULT_QUEUE_BYTES


@dataclass(frozen=True)
class TransmitCounts:
    packets: int
    """Put into frames to their last byte."""
    refused: int
    """Messages that were not PDUs of 1 to 65,535 bytes, or whose metadata was bad."""
    frames: int
    dropped: int = 0
    """PDUs that found the queue full."""


class transmitter(_core.transmitter):
    """PDUs of 1 to 65,535 bytes on port "pdus" to bursts for an SDR sink.

    Give either `mcs`, a step of `MCS`, or a scheme and a code: "1/2", "2/3", "3/4", "none", or
    LDPC at any rate, such as "ldpc-1/2". A PDU's metadata may hold an `mcs` of its own.
    `air_format` is 2 with an MCS or LDPC, and otherwise 1 unless given.

    The RMS amplitude is `backoff_db` below 1, and no sample exceeds 1. "auto" takes the back-off
    that reaches farthest with each burst's scheme and rate. Each burst begins with `lead_in` symbol
    periods of zeros, for an amplifier or a switch that starts late, and carries UHD's tags. A
    `continuous` stream, for SoapySDR, has zeros between the bursts instead.

    PDUs that would take the queue beyond `queue_bytes` are dropped and counted. The optional
    input takes a byte stream instead, and holds its source back.
    """

    def __init__(
        self,
        frame: Frame = DEFAULT_FRAME,
        scheme: Scheme | str = "hmim-2.5",
        pulse: Pulse = DEFAULT_PULSE,
        code: str | None = "1/2",
        backoff_db: float | str = 12.0,
        continuous: bool = False,
        queue_bytes: int = QUEUE_BYTES,
        mcs: int | None = None,
        air_format: int | None = None,
        lead_in: int = 0,
    ) -> None:
        rows, code = as_scheme(scheme), code_name(code)
        if mcs is not None and (rows.name, code) != ("hmim-2.5", "1/2"):
            raise ValueError("an MCS sets the scheme and the code; give either mcs or those")
        asked = 0 if air_format is None else _checks.integer("air_format", air_format, 1, 2)
        mode = Mode(asked, None if mcs is None else _checks.integer("mcs", mcs), rows, code)
        options = mode.core(backoff_db, continuous, lead_in=lead_in)
        super().__init__(core_frame(frame), core_pulse(pulse), options)
        self.set_queue_bytes(queue_bytes)

    @property
    def burst_len(self) -> int:
        """The samples of a full burst. In air format 2, a shorter packet takes fewer."""
        return self._burst_len()

    @property
    def frame_packet_bytes(self) -> int:
        """The longest packet that one burst holds."""
        return self._frame_packet_bytes()

    @property
    def burst_samples(self) -> int:
        """The samples of all bursts so far. Over the sample rate, that is the time on the air."""
        return self._burst_samples()

    def set_mcs(self, mcs: int) -> None:
        """Takes effect from the next burst, but for PDUs that have an `mcs` of their own."""
        self._set_mcs(_checks.integer("mcs", mcs))

    def set_queue_bytes(self, queue_bytes: int) -> None:
        """A packet counts as its bytes plus 128. Those that are already waiting stay."""
        self._set_queue_bytes(_checks.integer("queue_bytes", queue_bytes, 1, 2**63))

    def set_backoff_db(self, backoff_db: float | str) -> None:
        """Takes effect from the next burst."""
        self._set_backoff_db(core_backoff(backoff_db))

    def counts(self) -> TransmitCounts:
        return TransmitCounts(*self._counts())


class receiver(_core.receiver):
    """Samples from an SDR source to checked packets on port "pdus".

    It takes both air formats, from one to four `antennas` with an input each. Port "frames"
    reports on every frame, and "channel" gives its channel as a picture. `symbol_rate` only
    scales what is reported in hertz. `threads` = 0 means one a core.

    A frame that fails is tried again with a refined channel estimate, `refinements` times at
    most. With LDPC it gets up to twice `iterations` turbo rounds, each of which refines the
    estimate unless `refinements` is 0. `early_stop` is as in `Detector`; with it, the rounds
    also end once a frame is hopeless.

    When overloaded it holds up its source, which suits a file. If `live`, it cuts iterations
    and then drops frames instead, and counts both.
    """

    def __init__(
        self,
        frame: Frame = DEFAULT_FRAME,
        pulse: Pulse = DEFAULT_PULSE,
        symbol_rate: float = SYMBOL_RATE,
        detector: str = "auto",
        iterations: int = 10,
        refinements: int = 2,
        threads: int = 0,
        live: bool = False,
        antennas: int = 1,
        early_stop: bool | None = None,
    ) -> None:
        options = receiver_options(
            symbol_rate, detector, iterations, refinements, threads, live, antennas, early_stop
        )
        super().__init__(core_frame(frame), core_pulse(pulse), options)

    def counts(self) -> ReceiveCounts:
        return ReceiveCounts(*self._counts())


class packet_encoder(_core.packet_encoder):
    """PDUs on port "pdus" to the coded bits of whole frames, one a byte.

    Its queue and its optional byte input are the transmitter's.
    """

    def __init__(
        self,
        frame: Frame = DEFAULT_FRAME,
        scheme: Scheme | str = "hmim-2.5",
        code: str | None = "1/2",
        queue_bytes: int = QUEUE_BYTES,
    ) -> None:
        super().__init__(core_frame(frame), as_scheme(scheme)._core, code_name(code))
        self.set_queue_bytes(queue_bytes)

    def set_queue_bytes(self, queue_bytes: int) -> None:
        """A packet counts as its bytes plus 128. Those that are already waiting stay."""
        self._set_queue_bytes(_checks.integer("queue_bytes", queue_bytes, 1, 2**63))

    def counts(self) -> TransmitCounts:
        return TransmitCounts(*self._counts())


class frame_mapper(_core.frame_mapper):
    """A frame's coded bits to its grid: header, payload and pilots."""

    def __init__(self, frame: Frame = DEFAULT_FRAME, scheme: Scheme | str = "hmim-2.5") -> None:
        super().__init__(core_frame(frame), as_scheme(scheme)._core)


class burst_modulator(_core.burst_modulator):
    """Each grid to a tagged burst with its preamble."""

    def __init__(
        self,
        frame: Frame = DEFAULT_FRAME,
        pulse: Pulse = DEFAULT_PULSE,
        backoff_db: float | str = 12.0,
    ) -> None:
        super().__init__(core_frame(frame), core_pulse(pulse), core_backoff(backoff_db))

    def set_backoff_db(self, backoff_db: float | str) -> None:
        """Takes effect from the next burst."""
        self._set_backoff_db(core_backoff(backoff_db))


class synchronizer(_core.synchronizer):
    """Samples to the received grid of each burst. `estimator(air_frame(frame))` follows it."""

    def __init__(
        self,
        frame: Frame = DEFAULT_FRAME,
        pulse: Pulse = DEFAULT_PULSE,
        symbol_rate: float = SYMBOL_RATE,
    ) -> None:
        super().__init__(
            core_frame(frame), core_pulse(pulse), _checks.real("symbol_rate", symbol_rate)
        )


class frame_demapper(_core.frame_demapper):
    """A received grid and its channel tag to a PDU of the payload's LLRs on port "llrs".

    Each of the `refinements` replaces the tag's channel by the built-in estimate from the soft
    decisions, so use none to judge an estimator of your own.
    """

    def __init__(
        self,
        frame: Frame = DEFAULT_FRAME,
        detector: str = "auto",
        iterations: int = 10,
        refinements: int = 0,
    ) -> None:
        super().__init__(
            core_frame(frame),
            core_options(detector, iterations, None),
            _checks.integer("refinements", refinements),
        )


class packet_decoder(_core.packet_decoder):
    """PDUs of LLRs on port "llrs" to checked packets on port "pdus"."""

    def __init__(self) -> None:
        super().__init__()

    def counts(self) -> ReceiveCounts:
        return ReceiveCounts(*self._counts())
