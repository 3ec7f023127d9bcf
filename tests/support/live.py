# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs that keep running while a test feeds and watches them."""

import contextlib
import time

import numpy as np
from gnuradio import gr


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()


def lock_and_unlock(graph):
    graph.lock()
    graph.unlock()


def stop_and_start(graph):
    graph.stop()
    graph.wait()
    graph.start()


class Tap(gr.sync_block):
    """A source that gives what it is handed, and stalls in between."""

    def __init__(self, kind=np.complex64):
        super().__init__("tap", None, [kind])
        self.waiting = np.zeros(0, kind)

    def pour(self, items):
        """Returns once all of them have been written."""
        self.waiting = np.asarray(items, self.waiting.dtype)
        wait_until(lambda: len(self.waiting) == 0)

    def work(self, _, outputs):
        items = self.waiting[: len(outputs[0])]
        if len(items):
            outputs[0][: len(items)] = items
            self.waiting = self.waiting[len(items) :]
        return len(items)
