# SPDX-License-Identifier: GPL-3.0-or-later
"""Local worker processes, for frames that run Python and so hold the GIL.

They are forked, so they have whatever the caller has, a notebook's classes and closures included,
and a script needs no guard round its sweep. The standard pools can neither drop queued work and
kill running work cleanly, nor all notice a worker that has crashed.
"""

from __future__ import annotations

import collections
import contextlib
import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from multiprocessing.connection import Connection, wait
from typing import Any

import numpy as np
import threadpoolctl


def can_fork() -> bool:
    return hasattr(os, "fork") and not multiprocessing.current_process().daemon


def _use_one_blas_thread() -> None:
    """Or every worker would start a thread for every core. The variables are for libraries that
    load later."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    threadpoolctl.threadpool_limits(1)


def _serve(own_end: Connection, parents_ends: list[Connection], shared: Sequence[Any]) -> None:
    for end in parents_ends:  # so that the parent's death ends this process too
        end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _use_one_blas_thread()
    np.random.seed()  # or all workers would draw the same from it
    with contextlib.suppress(EOFError, OSError):
        while True:
            function, which, arguments = own_end.recv()
            answer: tuple[Any, Exception | None]
            try:
                answer = function(shared[which], *arguments), None
            except Exception as error:
                answer = None, error
            sys.stdout.flush()
            own_end.send(answer)


class Processes(contextlib.AbstractContextManager["Processes"]):
    """Every call's first argument must be one of `shared`, which is inherited and not pickled."""

    def __init__(self, count: int, shared: Sequence[Any]) -> None:
        self._count, self._shared = count, shared
        self._processes: dict[Connection, Any] = {}
        self._running: dict[Connection, Future[Any]] = {}
        self._queue: collections.deque[tuple[Future[Any], Any]] = collections.deque()

    def _start_one(self) -> Connection:
        ours, theirs = multiprocessing.Pipe()
        process = multiprocessing.get_context("fork").Process(
            target=_serve, args=(theirs, [ours, *self._processes], self._shared)
        )
        with warnings.catch_warnings():  # BLAS's idle threads make Python warn of every fork
            warnings.simplefilter("ignore", DeprecationWarning)
            process.start()
        theirs.close()
        self._processes[ours] = process
        return ours

    def submit(self, function: Callable[..., Any], shared: object, *arguments: Any) -> Future[Any]:
        which = [id(thing) for thing in self._shared].index(id(shared))
        self._queue.append((future := Future[Any](), (function, which, arguments)))
        self._hand_out()
        return future

    def _hand_out(self) -> None:
        while self._queue and len(self._running) < self._count:
            future, call = self._queue.popleft()
            if future.set_running_or_notify_cancel():
                idle = next((end for end in self._processes if end not in self._running), None)
                end = idle or self._start_one()
                self._running[end] = future
                with contextlib.suppress(OSError):  # its death shows when it is read
                    end.send(call)

    def result(self, future: Future[Any], tick: float, still_waiting: Callable[[], object]) -> Any:
        while not future.done():
            ready: Any = wait(list(self._running), tick)
            for end in ready:
                self._receive(end)
            self._hand_out()
            if not ready:
                still_waiting()
        return future.result()

    def _receive(self, end: Connection) -> None:
        try:
            value, error = end.recv()
        except (EOFError, OSError):
            self._processes[end].join()
            status = self._processes[end].exitcode
            cause = signal.strsignal(-status) if status < 0 else f"status {status}"
            raise OSError(
                f"a worker process died ({cause}); use jobs=1 to run the frames in this process"
            ) from None
        future = self._running.pop(end)
        future.set_exception(error) if error else future.set_result(value)

    def __exit__(self, *_: object) -> None:
        for process in self._processes.values():
            process.kill()
        for end, process in self._processes.items():
            process.join()
            end.close()
