# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts to a radio."""

from __future__ import annotations

import contextlib
import math
import queue
import threading
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .._checks import Samples
from ..blocks._graphs import WORK_DONE
from ..radio._air import Air
from ..radio._tuning import ZEROS, Upconverter, silence
from ._device import CHECK_SECONDS, Device, buffered
from ._driver_log import DriverLog
from ._drivers import LENGTH_TAG
from ._settings import Settings

LATENCY_SECONDS = 0.3
# How far ahead of the antenna a live sender stays. A HackRF takes 131,072 samples at a time.
BURST_LEAD_SECONDS, STREAM_LEAD_SECONDS = 0.01, 0.1
FILL_SECONDS = 0.005
# gr-uhd's words for what went wrong.
EVENTS = {"underflow": "underflow", "time_error": "late burst", "seq_error": "lost packet"}


class Feed(gr.sync_block):
    """Gives what is queued. Between bursts, a continuous stream gets zeros as time passes."""

    def __init__(self, sample_rate: float, sink: Any, is_continuous: bool) -> None:
        super().__init__("feed", None, [np.complex64])
        self.pieces: queue.Queue[tuple[Samples, int]] = queue.Queue(8)
        """Each with the length of the tagged burst that it begins, or 0."""
        self.closing, self.may_fill = threading.Event(), False
        self._rate, self._sink, self._left = sample_rate, sink, ZEROS[:0]
        self.lead = STREAM_LEAD_SECONDS if is_continuous else BURST_LEAD_SECONDS
        self.busy_until, self.written = -math.inf, 0

    def ahead(self) -> float:
        """The seconds that wait for the antenna: by the clock, or by the sink if it is slower."""
        waiting = (self.written - self._sink.nitems_read(0)) / self._rate
        return float(max(self.busy_until - time.monotonic(), waiting))

    def work(self, _: Any, outputs: Any) -> int:
        while not len(self._left):
            if self.closing.is_set():
                return WORK_DONE
            is_short = self.may_fill and self.ahead() < self.lead - 2 * FILL_SECONDS
            try:
                self._left, length = self.pieces.get(not is_short, FILL_SECONDS)
            except queue.Empty:
                self._left, length = ZEROS[: math.ceil(FILL_SECONDS * self._rate) * is_short], 0
            if length:
                self.add_item_tag(0, self.written, pmt.intern(LENGTH_TAG), pmt.from_long(length))
            self.busy_until = max(self.busy_until, time.monotonic()) + len(self._left) / self._rate
            self.written += len(self._left)
        count = min(len(self._left), len(outputs[0]))
        outputs[0][:count], self._left = self._left[:count], self._left[count:]
        return count


class Events(gr.basic_block):
    def __init__(self, faults: dict[str, int]) -> None:
        super().__init__("events", None, None)
        self._faults, port = faults, pmt.intern("in")
        self.message_port_register_in(port)
        self.set_msg_handler(port, self.handle)

    def handle(self, message: Any) -> None:
        text = str(message)
        for word, fault in EVENTS.items():
            if word in text:
                self._faults[fault] += 1


class Sink:
    def __init__(self, settings: Settings, air: Air, log: DriverLog) -> None:
        self._device = device = Device(settings, air, True, log)
        self.faults, self._takes_bursts = device.faults, device.driver.takes_bursts
        self._convert = Upconverter(air, device.sample_rate, device.offset_hz)
        self._ratio, block = device.sample_rate / air.sample_rate, device.driver.block
        self._feed = buffered(Feed(device.sample_rate, block, not self._takes_bursts))
        device.graph.connect(self._feed, (block, device.ports[0]))
        # gr-soapy takes as much from every port as the first has, so silence must not lead.
        zeros = buffered(blocks.multiply_const_cc(0))
        for port in range(device.ports[0]):
            device.graph.connect(*([self._feed] if port == 0 else []), zeros, (block, port))
        if self._takes_bursts:
            self._events = Events(self.faults)
            device.graph.msg_connect(block, "async_msgs", self._events, "in")

    def streaming(self) -> contextlib.AbstractContextManager[None]:
        return self._device.streaming(self._feed.closing)

    def _check(self) -> None:
        self._device.check(is_idle=self._feed.written == self._device.samples())
        if self._device.count_marks("sU", "underflow"):  # its clock may be the faster
            self._feed.busy_until -= 4 * FILL_SECONDS

    def _put(self, samples: Samples, length: int = 0) -> None:
        while True:
            self._check()
            with contextlib.suppress(queue.Full):
                return self._feed.pieces.put((samples, length), timeout=CHECK_SECONDS)

    def write(self, burst: Samples, gap: int = 0, is_steady: bool = False) -> None:
        """Waits for room. Bursts that are steady keep their distance to a fraction of a sample."""
        self._feed.may_fill = not (self._takes_bursts or is_steady)
        if is_steady and not self._takes_bursts:
            for piece in (burst, *silence(gap)):
                self._put(self._convert(piece, ends=False))
            return
        # The gap is part of the tagged burst, so that the device's clock times it.
        burst, gap = self._convert(burst), round(gap * self._ratio)
        self._put(burst, (len(burst) + gap) * self._takes_bursts)
        for piece in silence(gap):
            self._put(piece)

    def is_ready(self) -> bool:
        """Whether a burst that is written now would soon be on the air."""
        self._check()
        return bool(self._feed.pieces.empty() and self._feed.ahead() < self._feed.lead)

    def pause(self) -> None:
        time.sleep(FILL_SECONDS / 5)

    def drain(self) -> None:
        """Closing a stream discards what the driver holds, so this gives that its time."""
        device, feed = self._device, self._feed
        feed.may_fill, held = False, device.driver.queue_samples()
        if not self._takes_bursts:
            for piece in (self._convert(ZEROS[:1]), *silence(held)):
                self._put(piece)
        self._put(ZEROS[:0])  # once this is taken, all before it is counted as written
        while not (feed.pieces.empty() and device.samples() >= feed.written):
            time.sleep(FILL_SECONDS)
            self._check()
        if self._takes_bursts:
            time.sleep(min(feed.written, held) / device.sample_rate + LATENCY_SECONDS)
        time.sleep(CHECK_SECONDS)
        self._check()

    def fault_line(self) -> str | None:
        return self._device.fault_line("bursts were probably damaged or not sent")
