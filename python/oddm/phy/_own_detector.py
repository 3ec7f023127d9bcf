# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own detector, as the core calls it."""

from __future__ import annotations

import collections
import contextlib
import inspect
import types
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Bits, Floats, Samples
from ._plugins import as_plugin, blaming, instance, running
from ._plugins import is_own as is_own
from ._schemes import Scheme
from ._waveform import Frame

# What a decided bit counts for where LLRs are needed: it is wrong once in fifty.
HARD_LLR = 4.0

RESULTS = ("bits", "llrs", "extrinsic", "equalized")

OwnDetector = Callable[[Frame, Scheme], Any]


def _takes_priors(detect: Any) -> bool:
    try:
        return "prior_llrs" in inspect.signature(detect).parameters
    except (TypeError, ValueError):  # compiled code may have no signature
        return False


def own_options(detector: Any, frame: Frame, scheme: Scheme) -> _core.DetectorOptions:
    return with_priors(detector, frame, scheme)[0]


def with_priors(
    detector: Any, frame: Frame, scheme: Scheme
) -> tuple[_core.DetectorOptions, Callable[[list[float]], None] | None]:
    """Also what hands it the priors for its next call, if it takes any."""
    own = OwnDetection(detector, frame, scheme)
    return own.core_options(), own.give_priors if own.takes_priors else None


def _sized(name: str, values: Any, size: int) -> Any:
    if values.size != size:
        raise ValueError(f"{name} has {values.size} values; the frame has {size}")
    return values.ravel()


class OwnDetection:
    """Calls the user's detector, and checks what it returns."""

    def __init__(self, detector: Any, frame: Frame, scheme: Scheme) -> None:
        self._plugin, self._frame, self._scheme = as_plugin(detector), frame, scheme
        self._count = scheme.bits_per_frame(frame)
        self.made = instance(self._plugin, "detector", frame, scheme)
        self.takes_priors = _takes_priors(getattr(self.made, "detect", None))
        self.takes_batches = hasattr(self.made, "detect_batch")
        self._priors: list[Floats] = []
        self._collected: list[tuple[Any, ...]] | None = None
        self._answers: collections.deque[Any] = collections.deque()

    def core_options(self) -> _core.DetectorOptions:
        return _core.own_detector(self._frame._core, self._count, self.detect)

    def give_priors(self, priors: Any) -> None:
        self._priors.append(np.array(priors, np.float32))

    @contextlib.contextmanager
    def collecting(self) -> Iterator[None]:
        """Frames are only noted meanwhile, and then detected in one batch.

        The same frames must be run again, and are then given their results.
        """
        self._collected = []
        try:
            yield
            self._answers = collections.deque(self._detect_batch(self._collected))
        finally:
            self._collected = None

    def _detect_batch(self, frames: list[tuple[Any, ...]]) -> list[Any]:
        arrays = [np.array(part) for part in zip(*frames)]
        with running(self._plugin):
            found = self.made.detect_batch(*arrays)
        with blaming(self._plugin):
            if not hasattr(found, "bits"):
                if not hasattr(found, "__len__") or len(found) != len(frames):
                    raise ValueError(f"its first axis must be that of the {len(frames)} frames")
                return list(found)
            given = {k: getattr(found, k) for k in RESULTS if getattr(found, k, None) is not None}
            parts = {k: _checks.numeric(k, part, "biufc") for k, part in given.items()}
            _sized("bits", parts["bits"], self._count * len(frames))
            rows = zip(*(part.reshape(len(frames), -1) for part in parts.values()))
            return [types.SimpleNamespace(**dict(zip(parts, row))) for row in rows]

    def _call(self, arguments: tuple[Any, ...], priors: Floats | None) -> Any:
        if self._answers:
            return self._answers.popleft()
        if self._collected is not None:
            self._collected.append(arguments)
            return types.SimpleNamespace(bits=np.zeros(self._count), llrs=-np.ones(self._count))
        if not hasattr(self.made, "detect"):
            return self._detect_batch([arguments])[0]
        more = {} if priors is None else {"prior_llrs": priors.copy()}
        with running(self._plugin):
            return self.made.detect(*arguments, **more)

    def detect(
        self, received: Samples, taps: Samples, noise_vars: Any, soft: bool, equalized: bool
    ) -> tuple[Any, Any, Any]:
        """The bits, and if they are asked for, their extrinsic LLRs and the equalized rows."""
        m, n = self._frame.m, self._frame.n
        first = (len(noise_vars),) if len(noise_vars) > 1 else ()
        priors = self._priors.pop() if self._priors else None
        arrays = received.reshape(*first, m, n), taps.reshape(*first, -1, m * n)
        found = self._call((*arrays, float(np.mean(noise_vars))), priors)
        with blaming(self._plugin):
            if found is None:
                raise ValueError("it must be the bits, or an object with .bits, not None")
            bits = _sized("bits", _checks.bits(getattr(found, "bits", found)), self._count)
            llrs = self._llrs(found, bits, priors) if soft else None
            return bits, llrs, self._symbols(found, bits) if equalized else None

    def _soft(self, name: str, values: Any) -> Any:
        llrs = _sized(name, _checks.numeric(name, values, "if"), self._count)
        if np.isnan(llrs).any():
            raise ValueError(f"{name} holds NaN")
        return llrs

    def _llrs(self, found: Any, bits: Bits, priors: Floats | None) -> Floats:
        if getattr(found, "llrs", None) is None:
            warnings.warn(
                f"{self._plugin} gives no .llrs, so its decisions count as LLRs of "
                f"±{HARD_LLR:g}; that costs a decoder about 2 dB",
                stacklevel=1,
            )
            return np.where(bits, HARD_LLR, -HARD_LLR).astype(np.float32)
        llrs = self._soft("llrs", found.llrs)
        if np.mean(np.sign(llrs) * (2.0 * bits - 1)) < -0.5:
            raise ValueError("llrs contradicts bits; an LLR is ln P(1)/P(0), so positive means 1")
        if priors is not None:
            extrinsic = getattr(found, "extrinsic", None)
            llrs = llrs - priors if extrinsic is None else self._soft("extrinsic", extrinsic)
        return np.clip(llrs.astype(np.float64), -1e30, 1e30).astype(np.float32)

    def _symbols(self, found: Any, bits: Bits) -> Samples:
        if getattr(found, "equalized", None) is None:
            return self._scheme.map(bits)
        symbols = _checks.samples("equalized", found.equalized)
        return _sized("equalized", symbols, self._frame.data_rows * self._frame.n)
