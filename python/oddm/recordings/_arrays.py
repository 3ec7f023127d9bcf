# SPDX-License-Identifier: GPL-3.0-or-later
"""How an array of NumPy, MATLAB or HDF5 holds IQ samples, and which variables describe it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import Floats, Samples, positive
from ._datatypes import Datatype
from ._recording import (
    MAX_CHANNELS,
    Recording,
    as_samples,
    channels_of,
    choose,
    columns,
    side_by_side,
)
from ._streams import Read

MAX_VARIABLES = 1000
# A shorter array is a setting, or a pulse, and no recording.
MIN_VALUES = 256
RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "basebandsamplerate")
CENTRE_NAMES = ("fc", "centerfrequency", "centrefrequency", "centerfreq", "centrefreq")


@dataclass(frozen=True)
class Layout:
    length: int
    width: int
    """The length of the short axis, or 1."""
    planar: bool
    """Whether each channel lies whole before the next."""


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    is_complex: bool
    recording: Callable[[], Recording]
    scalar: Callable[[], float]


def layout_of(shape: Sequence[int], fortran_order: bool = False) -> Layout:
    """The long axis is time."""
    axes = [size for size in (shape[::-1] if fortran_order else shape) if size != 1] or [1]
    if 0 in axes:
        return Layout(0, 1, False)
    if len(axes) > 2 or min(axes) < 0 or (len(axes) == 2 and min(axes) > 2 * MAX_CHANNELS):
        raise ValueError(
            f"the array has shape {tuple(shape)}, but the limit is one axis of time and one of at "
            f"most {MAX_CHANNELS} channels; save it as a vector"
        )
    return Layout(max(axes), min(axes) if len(axes) == 2 else 1, axes[0] < axes[-1])


def pair_type(dtype: np.dtype[Any]) -> tuple[Datatype, bool]:
    """The type of I and Q, and whether an element holds both: as a complex number or two fields."""
    fields = [dtype[name] for name in dtype.names or ()]
    is_pair = (
        len(fields) == 2 and fields[0] == fields[1] and dtype.itemsize == 2 * fields[0].itemsize
    )
    part = fields[0] if is_pair else dtype
    if part.kind not in ("fiu" if is_pair else "cfiu") or Datatype.of(part).size > 8:
        raise ValueError(f"the array has dtype {dtype}; save numbers, such as complex64")
    return Datatype.of(part), is_pair or part.kind == "c"


def plane_columns(
    open_at: Callable[[int], Read], stored: Datatype, layout: Layout, parts: int = 1
) -> list[Iterator[Floats]]:
    """The columns of an array's bytes, where each element has `parts` values."""
    if not layout.planar:
        return [columns(open_at(0), stored, parts * layout.width)]
    size = layout.length * parts * stored.size
    return [columns(open_at(i * size), stored, parts) for i in range(layout.width)]


def array_recording(
    name: str,
    datatype: Datatype,
    layout: Layout,
    is_complex: bool,
    values: Callable[[], Iterator[Floats]],
) -> Recording:
    """`values` gives columns of I and Q in turn. In a real vector, I and Q alternate."""
    alternate = not is_complex and layout.width == 1

    def pairs() -> Iterator[Floats]:
        left = np.zeros((0, 1), np.float32)
        for chunk in values():
            chunk = np.concatenate([left, chunk])
            left = chunk[len(chunk) // 2 * 2 :]
            yield chunk[: len(chunk) - len(left)].reshape(-1, 2)

    def decode(_: Datatype) -> Iterator[Samples]:
        return as_samples(pairs() if alternate else values(), datatype)

    if alternate:
        name += " (a real vector, taken as I and Q in turn)"
        return Recording(name, datatype, decode, 1, layout.length // 2)
    channels = layout.width if is_complex else channels_of(layout.width)
    return Recording(name, datatype, decode, channels, layout.length)


def joined(streams: list[Iterator[Floats]]) -> Iterator[Floats]:
    return streams[0] if len(streams) == 1 else side_by_side(streams)


def of_variables(variables: dict[str, Variable], select: str | None) -> Recording:
    """The one long array, with complex ones first, and the rate and frequency beside it."""
    long = {name: v for name, v in variables.items() if math.prod(v.shape) >= MIN_VALUES}
    candidates = {name: v for name, v in long.items() if v.is_complex} or long
    recording = choose("array", candidates if select is None else variables, select).recording()

    def scalars(names: Sequence[str]) -> dict[str, float]:
        return {
            name: v.scalar()
            for name, v in variables.items()
            if name.lower().replace("_", "") in names
            and math.prod(v.shape) == 1
            and not v.is_complex
        }

    rates = {positive(name, rate) for name, rate in scalars(RATE_NAMES).items()}
    return replace(
        recording,
        sample_rate=rates.pop() if len(rates) == 1 else None,
        frequencies=tuple({f for f in scalars(CENTRE_NAMES).values() if math.isfinite(f)}),
    )
