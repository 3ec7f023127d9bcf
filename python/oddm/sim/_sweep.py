# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a sweep: hands out frames, counts them in order, and keeps the result file."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import math
import os
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks, _core
from ..phy._counts import ErrorCounts
from ._cautions import broken_assumptions, caution, unseeded
from ._combinations import combinations, varied_keys
from ._experiment import Experiment, read_varied
from ._frames import count_errors
from ._options import OPTIONS
from ._points import Point, Result
from ._replays import difference
from ._results import save
from ._resume import Resumed, refusal
from ._runner import Outcomes
from ._stop_rules import frames_expected, is_complete
from ._stored_cells import FAILED_FRAMES_KEPT
from ._workers import Workers, start_workers

SAVE_SECONDS = 1.0
BATCH_SECONDS = 0.2


def run(
    experiment: Experiment,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Result], None] | None = None,
    force: bool = False,
) -> Result:
    """Simulates an experiment on `jobs` local workers, or on the Dask cluster at `scheduler`.

    The counts do not depend on the workers. `out` is a CSV file, which is saved every second
    and resumed if it exists. `progress` is called with the result so far, at least twice a
        second. With `force`, a file whose own parts have since been edited is set aside.
    """
    caution([_checks.instance("experiment", experiment, Experiment)])
    return sweep([experiment], (), out, jobs, scheduler, progress, force)[0]


def vary(
    experiment: Experiment,
    values: Mapping[str, Iterable[Any]],
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Result], None] | None = None,
    force: bool = False,
) -> list[Result]:
    """Runs every combination of `values`, such as {"speed_kmh": [0, 120]}, into one file.

    The last key changes fastest. `run` explains the rest.
    """
    _checks.instance("experiment", experiment, Experiment)
    varied = read_varied(values)
    caution(experiments := combinations({k: getattr(experiment, k) for k in OPTIONS}, varied))
    return sweep(experiments, varied_keys(varied), out, jobs, scheduler, progress, force)


def _runs_python(e: Experiment) -> bool:
    is_native = e.waveform in ("oddm", "otfs") and e.estimator is None and e.channel != "railway"
    return bool(not is_native or e._sends_packets or e._own_parts.keys() - {"scheme"})


def _noting(result: Result, texts: Iterable[str]) -> Result:
    return dataclasses.replace(result, warnings=tuple(dict.fromkeys([*result.warnings, *texts])))


def sweep(
    experiments: Sequence[Experiment],
    varied: tuple[str, ...] = (),
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Result], None] | None = None,
    force: bool = False,
) -> list[Result]:
    """`progress` is given the curve that is under way."""
    path = None if out is None else Path(out)
    resumed = Resumed(experiments, varied, path, force)
    results, saved, current = resumed.results, -math.inf, None
    experiments, told = [result.experiment for result in results], set[str]()

    def report() -> None:
        if current is None:
            return
        for text in results[current].warnings:
            if text not in told:
                told.add(text)
                warnings.warn(text, stacklevel=1)
        if progress:
            progress(results[current])

    in_python = experiments if any(map(_runs_python, experiments)) else ()
    with start_workers(jobs, scheduler, report, in_python) as workers:
        for place, e in enumerate(experiments):
            _check_simulated_alike(resumed, place, path, workers, force)
            results[place] = _noting(results[place], broken_assumptions(e))
        resumed.set_aside()
        try:
            for current, e in enumerate(experiments):
                points = list(results[current].points)
                for index, start in enumerate(points):
                    report()
                    with contextlib.closing(_advance(e, start, workers)) as steps:
                        for points[index], is_unseeded in steps:
                            results[current] = dataclasses.replace(
                                _noting(results[current], [unseeded(e)] * is_unseeded),
                                points=tuple(points),
                                version=_core.version,
                            )
                            if path and time.monotonic() - saved > SAVE_SECONDS:
                                start_of_saving = time.monotonic()
                                save(results, path, resumed.added)
                                # A long file is saved less often, so as to cost a tenth at most.
                                saved = start_of_saving + 10 * (time.monotonic() - start_of_saving)
                            report()
        finally:
            if path:
                save(results, path, resumed.added)
    return results


def _check_simulated_alike(
    resumed: Resumed, place: int, path: Path | None, workers: Workers, force: bool
) -> None:
    """A finished curve is replayed only for the user's own code, which may read any file."""
    result = resumed.results[place]
    experiment, is_finished = result.experiment, all(point.complete for point in result.points)
    if not path or (is_finished and not experiment._own_code):
        return

    def simulate(ebn0_db: float, numbers: Sequence[int]) -> list[int]:
        waiting = [
            workers.submit(count_errors, experiment, _core.version, ebn0_db, number, 1)
            for number in numbers
        ]
        try:
            return [int(workers.result(future).outcomes.errors[0]) for future in waiting]
        finally:
            for future in waiting:
                future.cancel()

    if not (found := difference(result.points, simulate)):
        return
    cause = f"{path} was made by gr-oddm {result.version} and is simulated otherwise here ({found})"
    if experiment.estimate and result.version != _core.version:
        # A release may improve the estimator and the receiver, and no curve may mix two.
        return resumed.start_again(place, f"{cause}, so its points are run again", force=True)
    if not experiment._own_code:
        raise refusal(cause)
    cause += f": {' or '.join(experiment._own_code)} has changed, or draws random numbers"
    if is_finished and not force:
        warnings.warn(f"{cause}; these are the old counts, and --force starts again", stacklevel=1)
    else:
        resumed.start_again(place, cause, force)


def _advance(
    experiment: Experiment, point: Point, workers: Workers
) -> Generator[tuple[Point, bool], None, None]:
    """Gives the point again after each batch, and whether that drew from an unseeded generator.

    Batches count in order, whoever finishes first.
    """
    waiting: collections.deque[Any] = collections.deque()
    handed_out, batch, least = point.counts.frames, 1, experiment.link()._batch_frames
    try:
        while not point.complete:
            count = workers.count()
            ahead = frames_expected(experiment, point.counts) - point.counts.frames
            while len(waiting) < 3 * count and handed_out < experiment.max_frames:
                size = max(least, min(batch, math.ceil(ahead / (3 * count))))
                size = min(size, experiment.max_frames - handed_out)
                waiting.append(
                    workers.submit(
                        count_errors, experiment, _core.version, point.ebn0_db, handed_out, size
                    )
                )
                handed_out += size
            outcomes, seconds, is_unseeded = workers.result(waiting.popleft())
            batch = min(int(len(outcomes.errors) * BATCH_SECONDS / max(seconds, 1e-6)), 1 << 18)
            point = _add(experiment, point, outcomes)
            yield point, is_unseeded
    finally:
        for future in waiting:
            future.cancel()


def _add(experiment: Experiment, point: Point, outcomes: Outcomes) -> Point:
    """Counts frames up to the very one that meets the stop rule."""
    c, (errors, converged, energies) = point.counts, outcomes
    met = is_complete(
        experiment, c.frames + np.arange(1, len(errors) + 1), c.frame_errors + np.cumsum(errors > 0)
    )
    used = errors[: met.argmax() + 1 if met.any() else None].astype(np.int64)
    failed = np.flatnonzero(used)
    counts = ErrorCounts(
        c.bits_per_frame,
        c.frames + len(used),
        c.frame_errors + len(failed),
        c.bit_errors + int(used.sum()),
        c.squared_errors + int(used @ used),
    )
    kept = failed[: max(0, FAILED_FRAMES_KEPT - len(point.failed_frames))]
    if len(point.failed_frames) < min(c.frame_errors, FAILED_FRAMES_KEPT):
        kept = kept[:0]  # the first were lost from the file, and later ones would pass for them
    paired = len(point.failed_bit_errors) == len(point.failed_frames)
    # One by one, so that the sums do not depend on the batches. An older file has none.
    sums = np.vstack([point.tap_energies or (0, 0), energies[: len(used)]]).cumsum(0)[-1].tolist()
    has_sums = sums[1] > 0 and (point.tap_energies or not c.frames)
    return dataclasses.replace(
        point,
        tap_energies=tuple(sums) if has_sums else None,
        counts=counts,
        unconverged_frames=point.unconverged_frames + int(np.sum(converged[failed] == 0)),
        complete=bool(met.any()),
        failed_frames=(*point.failed_frames, *(c.frames + kept).tolist()),
        failed_bit_errors=(*point.failed_bit_errors, *used[kept].tolist()) if paired else (),
    )
