# SPDX-License-Identifier: GPL-3.0-or-later
"""The source of test frames."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import _checks, _keywords
from ..._checks import Samples
from ...measuring._test_run import TestRun
from ...phy._schemes import Scheme
from ...phy._waveform import DEFAULT_PULSE, Frame, Pulse
from ...radio._air import DEFAULT_FRAME, Mode
from .._graphs import BUFFER_ITEMS, WORK_DONE
from .._radio import TransmitCounts


class measuring_transmitter(gr.sync_block):
    """A run of `frames` test frames, or one without end for 0, as bursts for an SDR sink.

    Give `mcs`, or a scheme and a code as for `transmitter`; the scheme may be a table. With none
    of them it sends the first MCS of 0.94 bits a period.

    The frames go through `power_steps` powers in turn, each `step_db` below the last. The first
    has an RMS amplitude `backoff_db` below 1. `gap` symbol periods of silence follow each burst.

    Bursts carry UHD's tags. A `continuous` stream, for SoapySDR, has none, and goes on with zeros.
    """

    def __init__(
        self,
        frame: Frame = DEFAULT_FRAME,
        pulse: Pulse = DEFAULT_PULSE,
        *,
        frames: int = 0,
        seed: int = 1,
        mcs: int | None = None,
        scheme: Scheme | str | None = None,
        code: str | None = None,
        air_format: int | None = None,
        power_steps: int = 1,
        step_db: float = 2.0,
        gap: int = 0,
        backoff_db: float | str = 12.0,
        continuous: bool = False,
    ) -> None:
        with _keywords.in_errors():
            mode = Mode.chosen(mcs, scheme, code, air_format)
        self._run = TestRun(frame, pulse, mode, frames, seed, power_steps, step_db, gap, backoff_db)
        self._continuous = _checks.flag("continuous", continuous)
        self.burst_len = self._run.burst_len
        """The samples of a burst, without its gap."""
        self._period_len, self._position = self.burst_len + self._run.gap, 0
        self._burst: Samples = np.zeros(0, np.complex64)
        super().__init__("measuring_transmitter", None, [np.complex64])
        self.set_min_output_buffer(0, max(BUFFER_ITEMS, 2 * self.burst_len))

    def counts(self) -> TransmitCounts:
        return TransmitCounts(self._run.sent, 0, self._run.sent)

    def start(self) -> bool:
        self._position = 0  # a burst that a stop cut short goes again
        return True

    def _tag(self, offset: int, key: str, value: Any) -> None:
        if not self._continuous:
            self.add_item_tag(0, self.nitems_written(0) + offset, pmt.intern(key), value)

    def work(self, _: Any, outputs: Any) -> int:
        out = outputs[0]
        if self._run.sent == self._run.total > 0:
            out[:] = 0
            return len(out) if self._continuous else WORK_DONE
        if self._position == 0:
            self._burst = self._run.burst()
            # The gap is part of the tagged burst, so that the device's clock times it.
            self._tag(0, "tx_sob", pmt.PMT_T)
            self._tag(0, "packet_len", pmt.from_long(self._period_len))
        count = min(len(out), self._period_len - self._position)
        piece = self._burst[self._position : self._position + count]
        out[: len(piece)], out[len(piece) : count] = piece, 0
        self._position = (self._position + count) % self._period_len
        if self._position == 0:
            self._tag(count - 1, "tx_eob", pmt.PMT_T)
            self._run.sent += 1
        return count
