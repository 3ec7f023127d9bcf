# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a sweep: hands out frames, counts them in order, and keeps the result file."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import math
import os
import time
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from ..io import _output, _pipes
from ..phy._counts import ErrorCounts
from ._experiment import Experiment
from ._frames import count_errors
from ._options import STOP_RULES
from ._own_parts import HASH_COLUMNS, OWN_PARTS, identity
from ._points import Point, Result, empty_points
from ._results import additions, load, save, settings_of
from ._resume import difference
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
) -> Result:
    """Simulates an experiment on `jobs` local workers, or on the Dask cluster at `scheduler`.

    The counts do not depend on the workers. `out` is a CSV file, which is saved every second
    and resumed if it exists. `progress` is called with the result so far, at least twice a
    second.
    """
    _checks.instance("experiment", experiment, Experiment)
    path = None if out is None else Path(out)
    points = _starting_points(experiment, path)
    result = Result(experiment, tuple(points))
    if path and all(point.complete for point in points):
        result = dataclasses.replace(result, version=load(path).version)
    saved = -math.inf
    added = additions(path) if path and path.exists() else None
    has_begun = False

    def still_waiting() -> None:
        if progress and has_begun:
            progress(result)

    runs_python = (
        experiment.waveform == "ofdm"
        or experiment._sends_packets
        or experiment._own_parts.keys() - {"scheme"}
    )
    with start_workers(
        jobs, scheduler, still_waiting, experiment if runs_python else None
    ) as workers:
        if path and not all(point.complete for point in points):
            _check_simulated_alike(experiment, points, path, workers)
        has_begun = True
        try:
            for index, start in enumerate(points):
                if progress:
                    progress(result)
                with contextlib.closing(_advance(experiment, start, workers)) as steps:
                    for points[index] in steps:
                        result = Result(experiment, tuple(points))
                        if path and time.monotonic() - saved > SAVE_SECONDS:
                            save(result, path, added)
                            saved = time.monotonic()
                        if progress:
                            progress(result)
        finally:
            if path:
                save(result, path, added)
    return result


def _minimums(experiment: Experiment) -> tuple[int, int]:
    unused = not experiment.min_frames and not experiment.min_frame_errors
    return (experiment.max_frames if unused else experiment.min_frames), experiment.min_frame_errors


def is_complete(experiment: Experiment, frames: Any, frame_errors: Any) -> Any:
    """For single counts, or for arrays of running counts."""
    min_frames, min_frame_errors = _minimums(experiment)
    return (frames >= experiment.max_frames) | (
        (frames >= min_frames) & (frame_errors >= min_frame_errors)
    )


def frames_expected(experiment: Experiment, counts: ErrorCounts) -> int:
    """A guess at the frames with which a point will end."""
    min_frames, min_frame_errors = _minimums(experiment)
    for_errors = math.ceil(min_frame_errors * (counts.frames + 1) / (counts.frame_errors + 1))
    return min(experiment.max_frames, max(min_frames, for_errors, counts.frames + 1))


def _starting_points(experiment: Experiment, path: Path | None) -> list[Point]:
    points = {point._swept_db: point for point in empty_points(experiment)}
    if path is None:
        return list(points.values())
    if path == _pipes.STDOUT:
        raise ValueError(f"{path} cannot be saved again and again; give a file's name")
    _output.check_free(path, force=True)
    if not path.exists():
        return list(points.values())

    def refuse(cause: str) -> ValueError:
        return ValueError(f"{cause}, so it is left as it is; write to another file")

    try:
        earlier = load(path)
    except ValueError as error:
        raise refuse(str(error)) from None
    if (earlier.experiment.snr is None) != (experiment.snr is None):
        raise refuse(f"{path} is a sweep over {'SNR' if earlier.experiment.snr else 'Eb/N0'}")
    theirs, ours = settings_of(earlier.experiment), settings_of(experiment)
    for name in OWN_PARTS:
        column = HASH_COLUMNS[name]
        if identity(ours[name]) == identity(theirs[name]):
            if ours.get(column) != theirs.get(column):
                raise refuse(f"{path} was made before the source of {ours[name]} changed")
            theirs[name] = ours[name]
    for name in ours:
        # A longer run passes through the counts of a shorter one, so it may carry on from them.
        if ours[name] != theirs.get(name) and name not in (*STOP_RULES, "label"):
            raise refuse(
                f"{path} has {name}={_checks.brief(theirs[name])}, not {_checks.brief(ours[name])}"
            )
    limits = [(*_minimums(e), e.max_frames) for e in (earlier.experiment, experiment)]
    if any(before > now for before, now in zip(*limits)):
        raise refuse(f"{path} has a longer stop rule")
    for point in earlier.points:
        if not (fresh := points.get(point._swept_db)):
            raise refuse(f"{path} has a point at {point._swept_db:g} dB that this sweep lacks")
        complete = bool(is_complete(experiment, point.counts.frames, point.counts.frame_errors))
        points[point._swept_db] = dataclasses.replace(  # a spreadsheet may have rounded these
            point, complete=complete, ebn0_db=fresh.ebn0_db, frame_seconds=fresh.frame_seconds
        )
    return list(points.values())


def _check_simulated_alike(
    experiment: Experiment, points: list[Point], path: Path, workers: Workers
) -> None:
    def simulate(ebn0_db: float, numbers: Sequence[int]) -> list[int]:
        waiting = [
            workers.submit(count_errors, experiment, _core.version, ebn0_db, number, 1)
            for number in numbers
        ]
        try:
            return [int(workers.result(future)[0][0]) for future in waiting]
        finally:
            for future in waiting:
                future.cancel()

    if found := difference(points, simulate):
        raise ValueError(
            f"{path} was made by gr-oddm {load(path).version} and is simulated otherwise here "
            f"({found}), so it is left as it is; write to another file"
        )


def _advance(
    experiment: Experiment, point: Point, workers: Workers
) -> Generator[Point, None, None]:
    """Gives the point again after each batch. Batches count in order, whoever finishes first."""
    waiting: collections.deque[Any] = collections.deque()
    handed_out, batch = point.counts.frames, 1
    try:
        while not point.complete:
            count = workers.count()
            ahead = frames_expected(experiment, point.counts) - point.counts.frames
            while len(waiting) < 3 * count and handed_out < experiment.max_frames:
                size = min(
                    batch, math.ceil(ahead / (3 * count)), experiment.max_frames - handed_out
                )
                waiting.append(
                    workers.submit(
                        count_errors, experiment, _core.version, point.ebn0_db, handed_out, size
                    )
                )
                handed_out += size
            errors, converged, seconds = workers.result(waiting.popleft())
            batch = max(1, min(int(len(errors) * BATCH_SECONDS / max(seconds, 1e-6)), 1 << 18))
            point = _add(experiment, point, errors, converged)
            yield point
    finally:
        for future in waiting:
            future.cancel()


def _add(
    experiment: Experiment, point: Point, errors: NDArray[np.int32], converged: NDArray[np.uint8]
) -> Point:
    """Counts frames up to the very one that meets the stop rule."""
    c = point.counts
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
    return dataclasses.replace(
        point,
        counts=counts,
        unconverged_frames=point.unconverged_frames + int(np.sum(converged[failed] == 0)),
        complete=bool(met.any()),
        failed_frames=(*point.failed_frames, *(c.frames + kept).tolist()),
        failed_bit_errors=(*point.failed_bit_errors, *used[kept].tolist()) if paired else (),
    )
