# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame and the pulse."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Floats, Samples
from . import _matrices
from ._tables import PULSE_SHAPES


@dataclass(frozen=True)
class Frame(_checks.Value):
    """A grid of `m` delay rows by `n` Doppler bins, behind a cyclic prefix of `cp_len` symbols.

    The cyclic prefix must be at least the channel's largest delay, which is 10 for EVA at m = 256.
    With `pilot_taps`, the last 2·pilot_taps - 1 rows carry pilots, from which a receiver can
    estimate a channel of that many taps.
    """

    m: int = 256
    n: int = 32
    cp_len: int = 10
    pilot_taps: int = 0

    _is_plain = True

    if TYPE_CHECKING:

        @property
        def _core(self) -> _core.Frame: ...

    def __post_init__(self) -> None:
        self._set_integers("m", "n", "cp_len", "pilot_taps")
        self._set(_core=_core.Frame(self.m, self.n, self.cp_len, self.pilot_taps))

    @property
    def data_rows(self) -> int:
        """The rows before the pilots: all m if there are none."""
        return self._core.data_rows()

    def with_pilots(self, symbols: ArrayLike) -> Samples:
        """The (m, n) grid whose data rows hold `symbols`, and whose other rows are pilots."""
        shape = (self.data_rows, self.n)
        grid = self._core.pilot_grid().reshape(self.m, self.n)
        grid[: self.data_rows] = _checks.samples(
            "symbols", symbols, shape, (self.data_rows * self.n,)
        ).reshape(shape)
        return grid

    def modulate(self, grid: ArrayLike) -> Samples:
        """An (m, n) grid to m·n time samples, before cyclic prefix and pulse.

        Each row goes through a unitary IDFT, and sample q = row + slot·m. Leading axes are kept.
        """
        return _each("grid", grid, self._modulate, (self.m, self.n), (self.m * self.n,))

    def demodulate(self, received: ArrayLike) -> Samples:
        """m·n time samples, without their cyclic prefix, back to an (m, n) grid.

        Leading axes are kept.
        """
        return _each("received", received, self._demodulate, (self.m * self.n,), (self.m, self.n))

    def channel_matrix(self, taps: ArrayLike, domain: str = "grid") -> Any:
        """H, as a SciPy sparse matrix: received.ravel() is H @ grid.ravel() plus noise.

        `taps` has shape (l_max + 1, m·n). With `domain="time"` it is G, which acts on samples.
        """
        gains = _checks.samples("taps", taps)
        if gains.ndim != 2 or gains.shape[1] != self.m * self.n or not len(gains):
            raise ValueError(
                f"taps has shape {gains.shape}; it must have shape (l_max + 1, {self.m * self.n})"
            )
        if _checks.choice("domain", domain, ("grid", "dd", "time")) == "time":
            return _matrices.in_time(gains)
        return self._on_the_grid(gains)

    def _modulate(self, grid: Samples) -> Samples:
        return self._core.modulate(grid)

    def _demodulate(self, received: Samples) -> Samples:
        return self._core.demodulate(received).reshape(self.m, self.n)

    def _on_the_grid(self, taps: Samples) -> Any:
        return _matrices.in_delay_doppler(taps, self.m, self.n)


def _each(
    name: str,
    values: ArrayLike,
    transform: Callable[[Samples], Samples],
    before: tuple[int, ...],
    after: tuple[int, ...],
) -> Samples:
    array = _checks.samples(name, values)
    if array.shape == before:
        return transform(array)
    if array.shape[-len(before) :] != before:
        raise ValueError(
            f"{name} has shape {array.shape}; it must have shape {before}, perhaps behind more axes"
        )
    results = np.array([transform(one) for one in array.reshape(-1, *before)], np.complex64)
    return results.reshape(*array.shape[: -len(before)], *after)


@dataclass(frozen=True)
class Pulse(_checks.Value):
    """The pulse that carries each time sample, at `sps` samples a symbol.

    `shape` is "rrc", ODDM's root-raised cosine cut `half_span` symbols from its centre,
    or "rectangular", which makes the waveform OTFS and has no use for the other two.
    """

    sps: int = 2
    rolloff: float = 0.25
    half_span: int = 8
    shape: str = "rrc"

    if TYPE_CHECKING:

        @property
        def _core(self) -> _core.Pulse: ...

    def __post_init__(self) -> None:
        self._set(
            sps=_checks.integer("sps", self.sps),
            rolloff=_checks.real("rolloff", self.rolloff),
            half_span=_checks.integer("half_span", self.half_span),
            shape=_checks.choice("pulse shape", self.shape, PULSE_SHAPES),
        )
        if self.shape == "rrc":
            self._set(_core=_core.Pulse(self.sps, self.rolloff, self.half_span))
        else:
            self._set(_core=_core.Pulse.rectangular(self.sps))

    @property
    def taps(self) -> Floats:
        """The filter's taps, with unit energy."""
        return self._core.taps()


DEFAULT_PULSE = Pulse()


def core_frame(frame: Frame) -> _core.Frame:
    if not _checks.instance("frame", frame, Frame)._is_plain:
        raise ValueError(
            "this frame has another waveform than ODDM, or an estimator's own guard; only the "
            "simulator, Channel and Detector take those"
        )
    return frame._core


def core_pulse(pulse: Pulse | None) -> _core.Pulse:
    return _core.Pulse() if pulse is None else _checks.instance("pulse", pulse, Pulse)._core
