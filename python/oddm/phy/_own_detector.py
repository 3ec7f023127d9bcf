# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own detector, as the core calls it."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Bits, Floats, Samples
from ._plugins import Plugin, as_plugin, is_spec, running
from ._schemes import Scheme
from ._waveform import Frame

# What a decided bit counts for where LLRs are needed: it is wrong once in fifty.
HARD_LLR = 4.0

OwnDetector = Callable[[Frame, Scheme], Any]


def is_own(detector: object) -> bool:
    return (
        isinstance(detector, Plugin)
        or is_spec(detector)
        or callable(detector)
        or hasattr(detector, "detect")
    )


def _make(plugin: Plugin, frame: Frame, scheme: Scheme) -> Any:
    made = plugin.get()
    if callable(made) and (inspect.isclass(made) or not hasattr(made, "detect")):
        with running(plugin):
            made = made(frame, scheme)
    if not callable(getattr(made, "detect", None)):
        raise ValueError(
            f"{plugin} is no detector; give a class with __init__(self, frame, scheme) and "
            "detect(self, heard, taps, noise_var)"
        )
    return made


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
    plugin, count = as_plugin(detector), scheme.bits_per_frame(frame)
    made = _make(plugin, frame, scheme)
    waiting: list[list[float]] = []

    def sized(name: str, values: Any, size: int) -> Any:
        if values.size != size:
            raise ValueError(f"{name} has {values.size} values; the frame has {size}")
        return values.ravel()

    def llrs_of(found: Any, bits: Bits, priors: Floats | None) -> Floats:
        if getattr(found, "llrs", None) is None:
            warnings.warn(
                f"{plugin} gives no .llrs, so its decisions count as LLRs of ±{HARD_LLR:g}; "
                "that costs a decoder about 2 dB",
                stacklevel=1,
            )
            return np.where(bits, HARD_LLR, -HARD_LLR).astype(np.float32)
        llrs = sized("llrs", _checks.numeric("llrs", found.llrs, "if"), count)
        if np.isnan(llrs).any():
            raise ValueError("llrs holds NaN")
        if np.mean(np.sign(llrs) * (2.0 * bits - 1)) < -0.5:
            raise ValueError("llrs contradicts bits; an LLR is ln P(1)/P(0), so positive means 1")
        if priors is not None and getattr(found, "extrinsic", None) is None:
            llrs = llrs - priors
        elif priors is not None:
            llrs = sized("extrinsic", _checks.numeric("extrinsic", found.extrinsic, "if"), count)
            if np.isnan(llrs).any():
                raise ValueError("extrinsic holds NaN")
        return np.clip(llrs.astype(np.float64), -1e30, 1e30).astype(np.float32)

    def symbols_of(found: Any, bits: Bits) -> Samples:
        if getattr(found, "equalized", None) is None:
            return scheme.map(bits)
        return sized(
            "equalized", _checks.samples("equalized", found.equalized), frame.data_rows * frame.n
        )

    def detect(
        heard: Samples, taps: Samples, noise_vars: list[float], soft: bool, equalized: bool
    ) -> tuple[Any, Any, Any]:
        first = (len(noise_vars),) if len(noise_vars) > 1 else ()
        priors = np.array(waiting.pop(), np.float32) if waiting else None
        with running(plugin):
            found = made.detect(
                heard.reshape(*first, frame.m, frame.n),
                taps.reshape(*first, -1, frame.m * frame.n),
                float(np.mean(noise_vars)),
                **({} if priors is None else {"prior_llrs": priors.copy()}),
            )
        try:
            if found is None:
                raise ValueError("it must be the bits, or an object with .bits, not None")
            bits = sized("bits", _checks.bits(getattr(found, "bits", found)), count)
            llrs = llrs_of(found, bits, priors) if soft else None
            return bits, llrs, symbols_of(found, bits) if equalized else None
        except ValueError as error:
            raise ValueError(f"what {plugin} returned cannot be used: {error}") from None

    options = _core.own_detector(frame._core, scheme._core, detect)
    return options, waiting.append if _takes_priors(made.detect) else None
