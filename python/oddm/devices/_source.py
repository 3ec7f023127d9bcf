# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples that a radio receives, for a listener."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .._checks import Samples
from ..blocks._graphs import WORK_DONE
from ..radio import _sources
from ..radio._air import Air
from ..radio._clock import Clock, Mark
from ..radio._diagnosis import Input
from ._device import CHECK_SECONDS, Device, DeviceLost, buffered
from ._driver_log import DriverLog
from ._settings import Settings

# Each call of a Python block is costly, and each sample that it waits for is latency.
CHUNK_SECONDS = 1e-3
MOST_CHUNK, MOST_CHUNKS = 1 << 15, 256


class Tap(gr.sync_block):
    def __init__(self, antennas: int, least: int) -> None:
        super().__init__("tap", [np.complex64] * antennas, None)
        self.set_output_multiple(least)
        self.set_max_noutput_items(MOST_CHUNK)
        self.chunks: queue.Queue[tuple[Samples, list[Mark]]] = queue.Queue(MOST_CHUNKS)
        self.closing, self._key = threading.Event(), pmt.intern("rx_time")

    def work(self, inputs: Any, _: Any) -> int:
        tags = self.get_tags_in_window(0, 0, len(inputs[0]), self._key)
        chunk = np.stack(inputs), [Mark(tag.offset, pmt.to_python(tag.value)) for tag in tags]
        while not self.closing.is_set():
            with contextlib.suppress(queue.Full):
                self.chunks.put(chunk, timeout=CHECK_SECONDS)
                return len(inputs[0])
        return WORK_DONE


class Source(_sources.Source):
    """Its chunks end when `stop` is set, or the device is lost. Some may be empty."""

    def __init__(self, settings: Settings, air: Air, log: DriverLog) -> None:
        self._device = device = Device(settings, air, False, log)
        super().__init__(air, len(device.ports), device.sample_rate, device.offset_hz)
        self.freq, self._asked_offset_hz = settings.freq + settings.offset_hz, settings.offset_hz
        self.stop, self.faults = threading.Event(), device.faults
        self.loss: DeviceLost | None = None
        self._clock, self._lost_samples = Clock(self.sample_rate), 0
        least = 1 << min(round(self.sample_rate * CHUNK_SECONDS), MOST_CHUNK // 2).bit_length()
        self._tap, block = Tap(self.antennas, least), buffered(device.driver.block)
        for port in device.driver.ports:
            if port in device.ports:
                device.graph.connect((block, port), (self._tap, device.ports.index(port)))
            else:
                device.graph.connect((block, port), blocks.null_sink(gr.sizeof_gr_complex))

    def streaming(self) -> contextlib.AbstractContextManager[None]:
        return self._device.streaming(self._tap.closing)

    def _note(self, mark: Mark) -> None:
        """gr-uhd stamps the first sample, and the first after each overflow."""
        if mark.time and (due := self._clock.at(mark.sample)):
            lost = round((mark.time[0] - due[0] + mark.time[1] - due[1]) * self.sample_rate)
            mark = mark._replace(follows_gap=True, lost=lost if lost > 0 else None)
            self._lost_samples += max(lost, 0)
            self.faults["overflow"] += 1
        self._clock.marks.clear()
        self._clock.marks.append(mark)
        self.marks.append(mark)

    def chunks(self) -> Iterator[Samples]:
        device = self._device
        while not self.stop.is_set():
            try:
                rows, marks = self._tap.chunks.get(timeout=CHECK_SECONDS)
            except queue.Empty:
                if self.loss:
                    return
                rows, marks = np.zeros((self.antennas, 0), np.complex64), []
                self._stalled()
            for mark in marks:
                self._note(mark)
            try:
                if not self.loss:
                    device.check(is_idle=self._tap.chunks.full())
            except DeviceLost as error:  # what has come is kept
                self.loss = error
            if device.count_marks("sO", "overflow"):
                self.marks.append(Mark(device.samples(), None, follows_gap=True))
            yield rows

    def remarks(self, is_empty: bool) -> list[str]:
        count = f"{self._lost_samples} " * bool(self._lost_samples)
        meaning = f"{count}samples are missing, and frames that were lost there are not the air's"
        return [str(line) for line in (self._device.fault_line(meaning), self.loss) if line]

    def as_input(self) -> Input:
        how = super().as_input()
        return replace(how, asked_offset_hz=self._asked_offset_hz, is_radio=True)
