# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs flowgraphs, and joins them to Python."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._checks import Samples

# Each call of a Python block costs tens of microseconds, so its buffer is made large.
BUFFER_ITEMS = 1 << 17
WORK_DONE = -1


@contextlib.contextmanager
def running(graph: Any, start: Callable[[Any], None] | None = None) -> Iterator[threading.Event]:
    """Gives an event that is set when the flowgraph ends, and stops it on the way out."""
    ended = threading.Event()

    def wait() -> None:
        gr.top_block_wait_unlocked(graph._impl)
        ended.set()

    if start:
        start(graph)
    else:
        graph.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        yield ended
    finally:
        graph.stop()
        ended.wait()


def pdu(data: bytes) -> Any:
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def post_packet(block: Any, data: bytes) -> None:
    block._post(pmt.intern("pdus"), pdu(data))


def post_end(block: Any) -> None:
    """Lets a block that is fed by messages finish."""
    block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


class Guard:
    """Keeps an exception out of the scheduler's thread, where it would hang the flowgraph."""

    def __init__(self) -> None:
        self.error: Exception | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, Exception):
            self.error = self.error or error
        return isinstance(error, Exception)

    def check(self) -> None:
        if self.error:
            raise self.error


class SampleSource(gr.sync_block):
    def __init__(self, chunks: Iterable[Samples], guard: Guard, buffer: int = BUFFER_ITEMS) -> None:
        super().__init__("sample_source", None, [np.complex64])
        self.set_min_output_buffer(0, buffer)
        self._chunks, self._guard = iter(chunks), guard
        self._left: Samples = np.zeros(0, np.complex64)

    def work(self, _: Any, outputs: Any) -> int:
        with self._guard, contextlib.suppress(StopIteration):
            while not len(self._left):
                self._left = next(self._chunks)
            count = min(len(self._left), len(outputs[0]))
            outputs[0][:count], self._left = self._left[:count], self._left[count:]
            return count
        return WORK_DONE


class SampleSink(gr.sync_block):
    def __init__(self, write: Callable[[Samples], object], guard: Guard) -> None:
        super().__init__("sample_sink", [np.complex64], None)
        self._write, self._guard = write, guard

    def work(self, inputs: Any, _: Any) -> int:
        with self._guard:
            self._write(inputs[0])
            return len(inputs[0])
        return WORK_DONE


class PacketSink(gr.basic_block):
    def __init__(self, take: Callable[[bytes], object], guard: Guard) -> None:
        super().__init__("packet_sink", None, None)
        self._take, self._guard, self._port = take, guard, pmt.intern("pdus")
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self.handle)

    def handle(self, message: Any) -> None:
        with self._guard:
            self._take(bytes(pmt.u8vector_elements(pmt.cdr(message))))

    def flush(self) -> None:
        """Takes the packets that were still queued when the flowgraph ended."""
        while self.nmsgs(self._port):
            self.handle(self.delete_head_nowait(self._port))
