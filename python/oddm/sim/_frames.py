# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates numbered frames. This is all that a worker does."""

from __future__ import annotations

import dataclasses
import threading
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .._checks import Bits, Samples
from ..phy._channel import Path
from ._experiment import Experiment
from ._frame_link import FrameLink
from ._generators import generator_states
from ._links import build
from ._ofdm_link import OfdmLink
from ._runner import Outcomes, Replay

_worker = threading.local()


class Counted(NamedTuple):
    outcomes: Outcomes
    seconds: float
    is_unseeded: bool
    """Whether a user's part drew from a generator that the seed does not set."""


def count_errors(
    experiment: Experiment, version: str, ebn0_db: float, first: int, count: int
) -> Counted:
    if version != _core.version:
        raise ValueError(f"a worker has gr-oddm {_core.version}, not {version}")
    plugins = experiment._own_code
    before = generator_states(plugins)
    if getattr(_worker, "experiment", None) != experiment:
        _worker.link, _worker.runner = build(experiment)
        _worker.experiment = experiment
    before = generator_states(plugins, _worker.runner.parts) | before
    start = time.perf_counter()
    outcomes = _worker.runner.run(experiment.seed, first, count, _worker.link.snr_db(ebn0_db))
    seconds, after = time.perf_counter() - start, generator_states(plugins, _worker.runner.parts)
    return Counted(
        outcomes, seconds, any(after[key] != before[key] for key in after.keys() & before)
    )


def _paths(paths: Any) -> list[Path]:
    return [Path(p.gain, p.delay, p.doppler) for p in paths]


def replay(experiment: Experiment, ebn0_db: float, index: int) -> Replay:
    """Runs frame number `index` again, such as one of a point's `failed_frames`."""
    link, runner = build(_checks.instance("experiment", experiment, Experiment))
    snr_db = link.snr_db(_checks.real("ebn0_db", ebn0_db))
    runner.run(experiment.seed, _checks.unsigned("index", index), 1, snr_db)
    frame = runner.last_frame()
    fields: dict[str, Any] = {
        k: getattr(frame, k) for k in ("heard", "taps", "noise_var", "true_taps")
    }
    fields["paths"] = [_paths(own) for own in frame.paths]
    if experiment.antennas == 1:
        fields = {name: value[0] for name, value in fields.items() if value is not None}
    return dataclasses.replace(frame, **fields)


@dataclass(frozen=True, eq=False)
class Dataset:
    """Frames of a sweep, before any receiver. They are the first axis.

    With several antennas, those are the second axis of the fields from `received` to `paths`.
    """

    bits: Bits
    """With a code, those before it."""
    sent: Samples
    """The grids, with their pilots."""
    received: Samples
    taps: Samples
    """The true ones, also where the sweep estimates them. For OFDM, the gain of each cell."""
    noise_var: NDArray[np.float64]
    """With what the taps leave out."""
    paths: list[Any]
    tap_offset: int
    """The tap at which a delay of 0 lies. The delays of `paths` include it."""


def dataset(experiment: Experiment, ebn0_db: float, count: int, start: int = 0) -> Dataset:
    """Frames `start` to `start + count - 1` of the sweep's point at `ebn0_db`.

    A sweep begins at frame 0, so train on later frames, or with another seed.
    """
    e = _checks.instance("experiment", experiment, Experiment)
    if e._sends_packets:
        raise ValueError("the radio's packets have no grids; sim.replay gives their samples")
    count = _checks.integer("count", count, 1)
    start = _checks.integer("start", start, 0, 2**64 - count)
    link, runner = build(
        dataclasses.replace(e, detector="auto") if "detector" in e._own_parts else e
    )
    assert isinstance(runner, (FrameLink, OfdmLink))
    snr_db, paths = link.snr_db(_checks.real("ebn0_db", ebn0_db)), []
    which = slice(None) if e.antennas > 1 else 0
    arrays: list[Any] = []
    for row, index in enumerate(range(start, start + count)):
        sent, drawn, *by_antenna = runner.transmit(e.seed, index, snr_db)
        bits = _core.seeded_bits(e.seed, index, link.bits_per_frame)
        parts: list[Any] = [bits, sent, *(np.asarray(part)[which] for part in by_antenna)]
        arrays = arrays or [np.empty((count, *part.shape), part.dtype) for part in parts]
        for array, part in zip(arrays, parts):
            array[row] = part
        paths.append([_paths(own) for own in drawn][which])
    return Dataset(*arrays, paths, runner.tap_offset)  # type: ignore[call-arg, arg-type]
