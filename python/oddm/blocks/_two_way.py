# SPDX-License-Identifier: GPL-3.0-or-later
"""The two-way link as a block."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._checks import Samples
from ..phy._waveform import DEFAULT_PULSE, Frame, Pulse
from ..radio import Link, LinkCounts
from ..radio._air import DEFAULT_FRAME, SYMBOL_RATE
from ..radio._link._modem import Status
from ._graphs import Guard, SampleSource, pdu

SILENCE_SECONDS = 0.002
# What waits in the output's buffer is latency.
BUFFER_SECONDS = 0.01


class Demodulator(gr.sync_block):
    def __init__(self, end: Link, antennas: int) -> None:
        super().__init__("link_receiver", [np.complex64] * antennas, None)
        self._end, self._port = end, pmt.intern("pdus")
        self.message_port_register_out(self._port)

    def work(self, inputs: Any, _: Any) -> int:
        for packet in self._end._push(np.stack(inputs)):
            self.message_port_pub(self._port, pdu(packet))
        return len(inputs[0])


class Modulator(SampleSource):
    def __init__(self, end: Link, sample_rate: float) -> None:
        silence = np.zeros(round(SILENCE_SECONDS * sample_rate) + 1, np.complex64)

        def stream() -> Iterator[Samples]:
            while True:
                yield silence if (burst := end.burst()) is None else burst

        super().__init__(stream(), Guard(), round(BUFFER_SECONDS * sample_rate) + 1)
        self._end, port = end, pmt.intern("pdus")
        self.message_port_register_in(port)
        self.set_msg_handler(port, self.handle)

    def handle(self, message: Any) -> None:
        is_bytes = pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))
        # What is not a PDU is counted as dropped, like an empty one.
        self._end.send(bytes(pmt.u8vector_elements(pmt.cdr(message))) if is_bytes else b"")


class link(gr.hier_block2):
    """One end of a two-way link: PDUs on the ports "pdus" arrive once and in order.

    Its inputs take the samples of each antenna. Its output is continuous, so a radio or a throttle
    must set the pace. The options are those of `radio.Link`.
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
        threads: int = 0,
        antennas: int = 1,
    ) -> None:
        end = Link(
            *(frame, pulse, symbol_rate),
            mcs=mcs,
            link_id=link_id,
            lifetime=lifetime,
            backoff_db=backoff_db,
            threads=threads,
            antennas=antennas,
        )
        count, size = int(antennas), gr.sizeof_gr_complex
        super().__init__("link", gr.io_signature(count, count, size), gr.io_signature(1, 1, size))
        self._end, self._status = end, Status(end)
        self._parts = sender, receiver = (
            Modulator(end, symbol_rate * pulse.sps),
            Demodulator(end, count),
        )
        self.message_port_register_hier_in("pdus")
        self.message_port_register_hier_out("pdus")
        self.connect(sender, self)
        self.msg_connect(self, "pdus", sender, "pdus")
        self.msg_connect(receiver, "pdus", self, "pdus")
        for port in range(count):
            self.connect((self, port), (receiver, port))

    def to_basic_block(self) -> Any:
        return self._impl.to_basic_block()

    def counts(self) -> LinkCounts:
        return self._end.counts()

    def status(self) -> str:
        """The line that `oddm link` shows."""
        return str(self._status)
