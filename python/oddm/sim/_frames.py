# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulates numbered frames. This is all that a worker does."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .._checks import Bits, Samples
from ..phy._channel import Path
from ._experiment import Experiment
from ._links import build

_worker = threading.local()


def count_errors(
    experiment: Experiment, version: str, ebn0_db: float, first: int, count: int
) -> tuple[NDArray[np.int32], Bits, float]:
    """Each frame's bit errors and whether its detector converged, and the seconds of all."""
    if version != _core.version:
        raise ValueError(f"a worker has gr-oddm {_core.version}, not {version}")
    if getattr(_worker, "experiment", None) != experiment:
        _worker.link, _worker.core = build(experiment)
        _worker.experiment = experiment
    start = time.perf_counter()
    errors, converged = _worker.core.run(
        experiment.seed, first, count, _worker.link.snr_db(ebn0_db)
    )
    return errors, converged, time.perf_counter() - start


@dataclass(frozen=True, eq=False)
class Replay:
    """One frame of a sweep. `heard`, `taps` and `noise_var` are what the detector was given.

    With the OFDM waveform, `heard` and `taps` are the received grid and its gains, each of shape
    (subcarriers, symbols). With the radio, `heard` is its samples, `taps` is empty, and so is
    `decided` if the packet was lost. With several antennas, the last four fields have one entry
    for each.
    """

    bits: Bits
    decided: Bits
    paths: list[Any]
    """Of `Path`."""
    heard: Samples
    taps: Samples
    noise_var: Any


def replay(experiment: Experiment, ebn0_db: float, index: int) -> Replay:
    """Runs frame number `index` again, such as one of a point's `failed_frames`."""
    link, core = build(_checks.instance("experiment", experiment, Experiment))
    core.run(
        experiment.seed,
        _checks.unsigned("index", index),
        1,
        link.snr_db(_checks.real("ebn0_db", ebn0_db)),
    )
    bits, decided, heard, taps, noise_vars, paths = core.last_frame()
    m, n, antennas = link.frame.m, link.frame.n, experiment.antennas
    if isinstance(core, _core.Link):
        taps = taps.reshape(antennas, taps.size // heard.size, m * n)
        heard = heard.reshape(antennas, m, n)
    if antennas == 1:
        return Replay(bits, decided, _paths(paths[0]), heard[0], taps[0], noise_vars[0])
    return Replay(bits, decided, [_paths(own) for own in paths], heard, taps, noise_vars)


def _paths(paths: Any) -> list[Path]:
    return [Path(p.gain, p.delay, p.doppler) for p in paths]
