# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection of one frame, on arrays."""

from __future__ import annotations

import threading
from dataclasses import dataclass

from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Bits, Floats, Samples
from ._schemes import Scheme, as_scheme
from ._waveform import Frame, core_frame

DETECTORS = ("sic-mmse",)


@dataclass(frozen=True, eq=False)
class Detection:
    """What `Detector.detect` finds."""

    bits: Bits
    llrs: Floats
    """ln P(1)/P(0) for each bit."""
    iterations: int
    equalized: Samples
    """The (m, n) grid on which the decisions were taken."""


def core_options(algorithm: str, iterations: int, early_stop: bool | None) -> _core.DetectorOptions:
    name = _checks.choice("detector", algorithm, DETECTORS)
    stop = name == "auto" if early_stop is None else _checks.flag("early_stop", early_stop)
    return _core.DetectorOptions(name, _checks.integer("iterations", iterations), stop)


class Detector:
    """Finds the bits of a frame from its received grid and its channel.

    "sic-mmse" without `early_stop` is the paper's algorithm. With `early_stop`, iterations
    end once the estimates have settled and explain the received samples.
    """

    def __init__(
        self,
        frame: Frame,
        scheme: Scheme | str,
        algorithm: str = "sic-mmse",
        iterations: int = 10,
        early_stop: bool | None = None,
    ) -> None:
        options = core_options(algorithm, iterations, early_stop)
        self._core = _core.Detector(core_frame(frame), as_scheme(scheme)._core, options)
        self._shape = (frame.m, frame.n)
        self._busy = threading.Lock()

    def detect(self, heard: ArrayLike, taps: ArrayLike, noise_var: float) -> Detection:
        """Detects the (m, n) grid `heard`. The GIL is released meanwhile.

        `taps` has shape (l_max + 1, m·n), and taps[l, q] multiplies sent[(q - l) % (m·n)].
        A `noise_var` more than 50 dB below the channel's power is raised to that level.
        """
        grid = _checks.samples("heard", heard, self._shape, checked=False)
        gains = _checks.samples("taps", taps, checked=False)
        if gains.ndim != 2 or gains.shape[1] != grid.size or not gains.size:
            raise ValueError(f"taps has shape {gains.shape}; it must have shape (l_max + 1, {grid.size})")
        with self._busy:
            bits, llrs, iterations, equalized = self._core.detect(grid, gains, _checks.real("noise_var", noise_var))
        return Detection(bits, llrs, iterations, equalized.reshape(self._shape))
