# SPDX-License-Identifier: GPL-3.0-or-later
"""Where frames are simulated: on local threads, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from .. import _checks

MAX_JOBS = 1024
CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., Any]
    result: Callable[[Any], Any]
    count: Callable[[], int]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def start_workers(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    count = usable_cores() if jobs is None else _checks.integer("jobs", jobs, 1, MAX_JOBS)
    if scheduler is None:
        # The core releases the GIL, so threads scale as processes would.
        with ThreadPoolExecutor(count) as pool:
            yield Workers(pool.submit, lambda future: future.result(), lambda: count)
    else:
        with _connect(scheduler) as client:
            yield _on_cluster(client)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError(
            f"a scheduler needs Dask ({error}); install it with: pip install distributed"
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None


def _on_cluster(client: Any) -> Workers:
    asked, threads = 0.0, 1

    def count() -> int:
        nonlocal asked, threads
        if time.monotonic() - asked > 2:  # workers come and go
            asked, threads = time.monotonic(), max(1, sum(client.nthreads().values()))
        return threads

    def result(future: Any) -> Any:
        try:
            return future.result()
        except ValueError:
            raise
        except Exception as error:
            raise OSError(f"the cluster failed: {type(error).__name__}: {error}") from error

    return Workers(lambda *arguments: client.submit(*arguments, pure=False), result, count)
