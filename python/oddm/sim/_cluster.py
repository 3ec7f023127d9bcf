# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs frames on those workers of a Dask cluster that have this module."""

from __future__ import annotations

import asyncio
import concurrent.futures
import contextlib
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from ..phy._plugins import PluginError

CONNECT_SECONDS = 10
SURVEY_SECONDS = 2.0
TIMEOUTS = (TimeoutError, asyncio.TimeoutError, concurrent.futures.TimeoutError)


def connect(address: str) -> Any:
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


@contextlib.contextmanager
def _blaming_the_cluster() -> Iterator[None]:
    try:
        yield
    except (ValueError, PluginError):
        raise
    except (Exception, asyncio.CancelledError) as error:
        raise OSError(f"the cluster failed: {type(error).__name__}: {error}") from error


class Job:
    """Held back while no worker can run it."""

    def __init__(self, call: tuple[Any, ...]) -> None:
        self.call = call
        self.future: Any = None
        self.allowed: set[str] = set()

    def cancel(self) -> None:
        if self.future is not None:
            self.future.release()  # the scheduler drops a task that nobody wants


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client, self._surveyed = client, -SURVEY_SECONDS
        self._faults: dict[str, str] = {}
        """Of each worker that has been asked. Empty for one that has the module."""
        self._threads: dict[str, int] = {}
        """Of the workers that have it."""
        self._trouble = ""

    def _survey(self) -> None:
        """Workers come and go."""

        def fault() -> str:  # local, so that it is sent whole and needs nothing of ours
            try:
                __import__("gnuradio.oddm")
            except Exception as error:
                return str(error) or type(error).__name__
            return ""

        if time.monotonic() - self._surveyed < SURVEY_SECONDS:
            return
        with _blaming_the_cluster():
            threads = self._client.nthreads()
            if new := [worker for worker in threads if worker not in self._faults]:
                answers = self._client.run(fault, workers=new, on_error="return")
                # One that did not answer is asked again.
                self._faults |= {w: a for w, a in answers.items() if isinstance(a, str)}
        self._surveyed = time.monotonic()
        self._threads = {w: count for w, count in threads.items() if self._faults.get(w) == ""}
        faults = [self._faults[worker] for worker in threads if self._faults.get(worker)]
        trouble = ""
        if faults:
            trouble = f"{len(faults)} of {len(threads)} workers cannot import gr-oddm ({faults[0]})"
            trouble += "; they are left out" if self._threads else "; waiting for one that can"
        elif not self._threads:
            trouble = "the cluster has no workers; waiting for one"
        if trouble and trouble != self._trouble:
            warnings.warn(trouble, stacklevel=1)
        self._trouble = trouble

    def _place(self, job: Job) -> None:
        if self._threads and not job.allowed & set(self._threads):
            job.cancel()
            job.allowed = set(self._threads)
            with _blaming_the_cluster():
                job.future = self._client.submit(*job.call, pure=False, workers=list(job.allowed))

    def count(self) -> int:
        self._survey()
        return max(1, sum(self._threads.values()))

    def submit(self, *call: Any) -> Job:
        self._survey()
        self._place(job := Job(call))
        return job

    def result(self, job: Job, seconds: float, still_waiting: Callable[[], object]) -> Any:
        while True:
            if job.future is None:
                time.sleep(seconds)
            else:
                with _blaming_the_cluster():
                    try:
                        return job.future.result(seconds)
                    except TIMEOUTS:
                        # Either the job's own error, or our wait ended just as the job failed.
                        if job.future.status == "error":
                            return job.future.result()
            self._survey()
            self._place(job)
            still_waiting()
