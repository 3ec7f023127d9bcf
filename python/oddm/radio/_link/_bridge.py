# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a link between a TUN interface and a radio or two pipes."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol

from ..._checks import Samples
from .._sources import Source
from ._modem import Link
from ._tun import Tun


class Sink(Protocol):
    def is_ready(self) -> bool: ...
    def write(self, samples: Samples, /) -> None: ...
    def pause(self) -> None: ...


@contextlib.contextmanager
def bridging(
    link: Link,
    tun: Tun,
    source: Source,
    sink: Sink,
    stop: threading.Event,
    capture: Callable[[bytes], object],
) -> Iterator[None]:
    """Whatever ends one of its threads sets `stop`, which must also end the source."""

    def deliver(packets: list[bytes]) -> None:
        for packet in packets:
            capture(packet)
            tun.write(packet)

    def listen() -> None:
        source.on_stall(lambda: deliver(link.flush()))
        for rows in source.chunks():
            source.marks.clear()
            deliver(link._push(rows))

    def accept() -> None:
        while not stop.is_set():
            if (packet := tun.read(0.1)) and link.send(packet):
                capture(packet)

    def send() -> None:
        while not stop.is_set():
            if sink.is_ready() and (burst := link.burst()) is not None:
                sink.write(burst)
            else:
                sink.pause()

    with ThreadPoolExecutor(3) as pool:
        jobs = [pool.submit(job) for job in (listen, accept, send)]
        for job in jobs:
            job.add_done_callback(lambda _: stop.set())
        try:
            yield
        finally:
            stop.set()
    for job in jobs:
        job.result()
