# SPDX-License-Identifier: GPL-3.0-or-later
"""Where frames are simulated: on local threads or processes, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from .. import _checks
from . import _cluster
from ._processes import Processes, can_fork

MAX_JOBS = 1024
TICK_SECONDS = 0.5

# The batches that local threads have taken or will take, of all sweeps.
_unfinished: set[Future[Any]] = set()


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., Any]
    result: Callable[[Any], Any]
    count: Callable[[], int]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_busy() -> bool:
    """Whether a thread is still in a frame of a sweep that has ended. Python's exit would wait."""
    return bool(wait(list(_unfinished), TICK_SECONDS).not_done)


@contextlib.contextmanager
def _threads(count: int, still_waiting: Callable[[], object]) -> Iterator[Workers]:
    # The core releases the GIL, so threads scale as processes would.
    pool = ThreadPoolExecutor(count)

    def submit(*call: Any) -> Future[Any]:
        _unfinished.add(future := pool.submit(*call))
        future.add_done_callback(_unfinished.discard)
        return future

    def result(future: Future[Any]) -> Any:
        while not wait([future], TICK_SECONDS).done:
            still_waiting()
        return future.result()

    try:
        yield Workers(submit, result, lambda: count)
    finally:  # a frame cannot be stopped, and may take minutes
        pool.shutdown(wait=False, cancel_futures=True)
    pool.shutdown()


@contextlib.contextmanager
def start_workers(
    jobs: int | None,
    scheduler: str | None,
    still_waiting: Callable[[], object] = lambda: None,
    holds_gil: Sequence[Any] = (),
) -> Iterator[Workers]:
    """`still_waiting` is called twice a second while a result is due.

    `holds_gil` has the experiments, if their frames run Python and so need processes.
    """
    if scheduler is not None and jobs is not None:
        warnings.warn("jobs does nothing here: the cluster has its own workers", stacklevel=1)
    count = usable_cores() if jobs is None else _checks.integer("jobs", jobs, 1, MAX_JOBS)
    if scheduler is None and holds_gil and count > 1 and can_fork():
        with Processes(count, holds_gil) as pool:
            yield Workers(
                pool.submit,
                lambda future: pool.result(future, TICK_SECONDS, still_waiting),
                lambda: count,
            )
    elif scheduler is None:
        with _threads(count, still_waiting) as workers:
            yield workers
    else:
        with _cluster.connect(scheduler) as client:
            cluster = _cluster.Cluster(client)
            yield Workers(
                cluster.submit,
                lambda job: cluster.result(job, TICK_SECONDS, still_waiting),
                cluster.count,
            )
