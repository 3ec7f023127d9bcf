# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection of frames, on arrays."""

from __future__ import annotations

import queue
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from numpy.typing import ArrayLike

from .. import _checks, _core, _pickling
from .._checks import Bits, Floats, Samples
from ._schemes import Scheme, as_scheme
from ._waveform import Frame, core_frame

DETECTORS = ("sic-mmse", "auto", "hard-sic-mmse", "mrc", "lmmse", "lmmse-map", "ml")


@dataclass(frozen=True, eq=False)
class Detection:
    """What `Detector.detect` finds."""

    bits: Bits
    llrs: Floats
    """ln P(1)/P(0) for each bit."""
    iterations: int
    equalized: Samples
    """The data rows on which the decisions were taken, shape (data_rows, n)."""


def core_options(
    algorithm: str, iterations: int, early_stop: bool | None, known: Iterable[str] = DETECTORS
) -> _core.DetectorOptions:
    name = _checks.choice("detector", algorithm, known)
    stop = name == "auto" if early_stop is None else _checks.flag("early_stop", early_stop)
    return _core.DetectorOptions(name, _checks.integer("iterations", iterations), stop)


@_pickling.by_arguments
class Detector:
    """Finds the bits of a frame from its received grid and its channel.

    `algorithm` is one of:

    - "sic-mmse": the paper's. Without `early_stop` it is exactly that.
    - "auto": faster, with fewer errors. It stops early unless told not to.
    - "hard-sic-mmse" and "mrc": with decisions as feedback.
    - "lmmse" and "lmmse-map": exact linear MMSE, then block-wise ML or MAP.
    - "ml": tries every frame, up to 20 bits.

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
        self._idle: queue.SimpleQueue[_core.Detector] = queue.SimpleQueue()
        for _ in range(self._threads):
            self._idle.put(_core.Detector(core_frame(frame), as_scheme(scheme)._core, options))
        self._shape = (frame.m, frame.n)

    def detect(self, heard: ArrayLike, taps: ArrayLike, noise_var: float) -> Detection:
        """Detects the (m, n) grid `heard`. The GIL is released meanwhile.

        `taps` has shape (l_max + 1, m·n), and taps[l, q] multiplies sent[(q - l) % (m·n)].
        A `noise_var` more than 50 dB below the channel's power is raised to that level.
        """
        grid = _checks.samples("heard", heard, self._shape, checked=False)
        gains = _checks.samples("taps", taps, checked=False)
        if gains.ndim != 2 or gains.shape[1] != grid.size or not gains.size:
            raise ValueError(
                f"taps has shape {gains.shape}; it must have shape (l_max + 1, {grid.size})"
            )
        core = self._idle.get()
        try:
            bits, llrs, iterations, equalized = core.detect(
                grid, gains, _checks.real("noise_var", noise_var)
            )
        finally:
            self._idle.put(core)
        return Detection(bits, llrs, iterations, equalized.reshape(-1, self._shape[1]))

    def detect_many(self, frames: Iterable[tuple[ArrayLike, ArrayLike, float]]) -> list[Detection]:
        """Detects each (heard, taps, noise_var) on `threads` threads, and keeps their order."""
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(lambda arguments: self.detect(*arguments), frames))
