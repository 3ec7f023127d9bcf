# SPDX-License-Identifier: GPL-3.0-or-later
"""The source of test frames."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import _checks, _core
from ..._checks import Samples
from ...phy._mcs import DEFAULT_MCS
from ...phy._schemes import Scheme
from ...phy._tables import code_name
from ...phy._waveform import DEFAULT_PULSE, Frame, Pulse, core_frame, core_pulse
from ...sim._own_parts import own_scheme, scheme_of
from .._radio import DEFAULT_FRAME, TransmitCounts

MOST_FRAMES = 2**32 - 1
MOST_GAP = 2**31
MOST_RANGE_DB = 100
BUFFER_SAMPLES = 1 << 17
WORK_DONE = -1


def any_scheme(scheme: Any) -> Scheme:
    """Also a table, and "mine.py:star"."""
    return scheme_of(own_scheme(scheme) or scheme)


def _options(
    scheme: Any, code: str | None, mcs: int | None, air_format: int | None, backoff_db: float
) -> _core.TransmitterOptions:
    asked = None if air_format is None else _checks.integer("air_format", air_format, 1, 2)
    is_named = scheme is not None or code is not None
    if mcs is not None and (is_named or asked == 1):
        raise ValueError("an MCS sets the scheme, the code and air format 2; give mcs or those")
    if mcs is None and not is_named and asked != 1:
        mcs = DEFAULT_MCS
    code = code_name("1/2" if code is None else code)
    return _core.TransmitterOptions(
        None if mcs is None else _checks.integer("mcs", mcs),
        any_scheme("hmim-2.5" if scheme is None else scheme)._core,
        code,
        asked or (2 if code.startswith("ldpc-") else 1),
        _checks.real("backoff_db", backoff_db),
        False,
    )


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
        backoff_db: float = 12.0,
        continuous: bool = False,
    ) -> None:
        self._count = _checks.integer("frames", frames, 0, MOST_FRAMES)
        self._seed = _checks.integer("seed", seed, 0, 2**32 - 1)
        steps = _checks.integer("power_steps", power_steps, 1, 255)
        step_db = _checks.positive("step_db", step_db)
        if not (step_db >= 0.01 and step_db * max(steps - 1, 1) <= MOST_RANGE_DB):
            raise ValueError(
                f"step_db={step_db:g} must be 0.01 or more, and all steps within {MOST_RANGE_DB} dB"
            )
        if 0 < self._count < steps:
            raise ValueError(f"{frames} frames cannot go through {steps} power steps; send more")
        self._steps = steps, round(100 * step_db)
        self._continuous = _checks.flag("continuous", continuous)
        options = _options(scheme, code, mcs, air_format, backoff_db)
        self._sender = _core.TestSender(core_frame(frame), core_pulse(pulse), options)
        self.burst_len = self._sender.burst_len()
        """The samples of a burst, without its gap."""
        self._period = self.burst_len // pulse.sps + _checks.integer("gap", gap, 0, MOST_GAP)
        self._period_len = self._period * pulse.sps
        self._number, self._position, self._is_closed = 0, 0, False
        self._burst: Samples = np.zeros(0, np.complex64)
        super().__init__("measuring_transmitter", None, [np.complex64])
        self.set_min_output_buffer(0, max(BUFFER_SAMPLES, 2 * self.burst_len))

    def counts(self) -> TransmitCounts:
        return TransmitCounts(self._number, 0, self._number)

    def _close(self) -> None:
        """Ends the zeros of a continuous stream."""
        self._is_closed = True

    def start(self) -> bool:
        self._position = 0  # a burst that a stop cut short goes again
        return True

    def _tag(self, offset: int, key: str, value: Any) -> None:
        if not self._continuous:
            self.add_item_tag(0, self.nitems_written(0) + offset, pmt.intern(key), value)

    def work(self, _: Any, outputs: Any) -> int:
        out = outputs[0]
        if self._number == self._count > 0:
            out[:] = 0
            return len(out) if self._continuous and not self._is_closed else WORK_DONE
        if self._position == 0:
            label = self._seed, self._number % 2**32, self._count, self._period, *self._steps
            self._burst = self._sender.send(*label)
            # The gap is part of the tagged burst, so that the device's clock times it.
            self._tag(0, "tx_sob", pmt.PMT_T)
            self._tag(0, "packet_len", pmt.from_long(self._period_len))
        count = min(len(out), self._period_len - self._position)
        piece = self._burst[self._position : self._position + count]
        out[: len(piece)], out[len(piece) : count] = piece, 0
        self._position = (self._position + count) % self._period_len
        if self._position == 0:
            self._tag(count - 1, "tx_eob", pmt.PMT_T)
            self._number += 1
        return count
