# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection of frames, on arrays."""

from __future__ import annotations

import math
import queue
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core, _pickling
from .._checks import Bits, Floats, Samples
from ._propagation import Propagation
from ._schemes import Scheme, as_scheme
from ._tables import DETECTORS, stops_early
from ._time_equalizer import TimeEqualizer
from ._waveform import Frame


@dataclass(frozen=True, eq=False)
class Detection:
    """What `Detector.detect` finds."""

    bits: Bits
    llrs: Floats
    """ln P(1)/P(0) for each bit."""
    iterations: int
    equalized: Samples
    """The data rows on which the decisions were taken, shape (data_rows, n)."""
    extrinsic: Floats | None = None
    """`llrs` less each bit's own prior, for a decoder."""


def core_options(
    algorithm: str, iterations: int, early_stop: bool | None, known: Iterable[str] = DETECTORS
) -> _core.DetectorOptions:
    name = _checks.choice("detector", algorithm, known)
    stop = stops_early(name) if early_stop is None else _checks.flag("early_stop", early_stop)
    return _core.DetectorOptions(name, _checks.integer("iterations", iterations), stop)


@_pickling.by_arguments
class Detector:
    """Finds the bits of a frame from its received grid and its channel.

    `algorithm` is "sic-mmse", the paper's; "auto", which is faster, makes fewer errors and stops
    early unless told not to; or another of those in docs/python.md.

    With `early_stop`, iterations end once the estimates have settled and explain the received
    samples. `threads` is how many frames can be under detection at once.
    """

    def __init__(
        self,
        frame: Frame,
        scheme: Scheme | str,
        algorithm: str = "sic-mmse",
        iterations: int = 10,
        early_stop: bool | None = None,
        threads: int = 1,
    ) -> None:
        options = core_options(algorithm, iterations, early_stop)
        self._threads = _checks.integer("threads", threads, 1, 64)
        self._idle: queue.SimpleQueue[_core.Detector | Propagation] = queue.SimpleQueue()
        name, scheme = algorithm.strip().lower(), as_scheme(scheme)
        stop = stops_early(name) if early_stop is None else early_stop
        for _ in range(self._threads):
            self._idle.put(
                _core.Detector(frame._core, scheme._core, options)
                if _checks.instance("frame", frame, Frame)._is_plain
                else Propagation(TimeEqualizer(frame), scheme, name, iterations, stop)
            )
        self._shape = (frame.m, frame.n)
        self._bits = scheme.bits_per_frame(frame)

    def detect(
        self,
        heard: ArrayLike,
        taps: ArrayLike,
        noise_var: float | Sequence[float],
        prior_llrs: ArrayLike | None = None,
    ) -> Detection:
        """Detects the received (m, n) grid `heard`. The GIL is released meanwhile.

        `taps` has shape (l_max + 1, m·n), and taps[l, q] multiplies sent[(q - l) % (m·n)].
        With up to four antennas both get a first axis, and `noise_var` may be one for each.
        A `noise_var` more than 50 dB below the channel's power is raised to that level.

        `prior_llrs`, one a bit, are a decoder's extrinsic LLRs, for "auto" and "sic-mmse".
        """
        grids, gains = self._antennas(heard, taps)
        noise_vars = [_checks.real("noise_var", x) for x in np.ravel(np.array(noise_var, object))]
        if len(noise_vars) not in (1, len(grids)):
            raise ValueError(f"noise_var has {len(noise_vars)} values for {len(grids)} antennas")
        noise_vars *= len(grids) // len(noise_vars)
        priors = None if prior_llrs is None else self._priors(prior_llrs)
        core = self._idle.get()
        try:
            bits, extrinsic, iterations, equalized = core.detect(grids, gains, noise_vars, priors)
        finally:
            self._idle.put(core)
        llrs = extrinsic if priors is None else extrinsic + priors
        return Detection(bits, llrs, iterations, equalized.reshape(-1, self._shape[1]), extrinsic)

    def _antennas(self, heard: ArrayLike, taps: ArrayLike) -> tuple[Samples, Samples]:
        """Both arrays with a first axis."""
        grids = _checks.samples("heard", heard, checked=False)
        first = grids.shape[:1] if grids.ndim == 3 else ()
        if grids.shape != (*first, *self._shape) or not grids.size:
            raise ValueError(
                f"heard has shape {grids.shape}; it must have shape {self._shape}, "
                "perhaps behind an axis of antennas"
            )
        gains, size = _checks.samples("taps", taps, checked=False), math.prod(self._shape)
        if (
            gains.ndim != grids.ndim
            or (*gains.shape[:-2], gains.shape[-1]) != (*first, size)
            or not gains.size
        ):
            wanted = ", ".join(map(str, (*first, "l_max + 1", size)))
            raise ValueError(f"taps has shape {gains.shape}; it must have shape ({wanted})")
        return (grids, gains) if first else (grids[None], gains[None])

    def _priors(self, prior_llrs: ArrayLike) -> Floats:
        priors = _checks.numeric("prior_llrs", prior_llrs, "iuf").ravel()
        if priors.size != self._bits:
            raise ValueError(
                f"prior_llrs has {priors.size} values; the frame has {self._bits} bits"
            )
        return np.clip(priors.astype(np.float64), -1e30, 1e30).astype(np.float32)

    def detect_many(self, frames: Iterable[tuple[Any, ...]]) -> list[Detection]:
        """Detects each tuple of `detect`'s arguments on `threads` threads, in order."""
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(lambda arguments: self.detect(*arguments), frames))
