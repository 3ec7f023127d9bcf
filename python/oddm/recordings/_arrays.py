# SPDX-License-Identifier: GPL-3.0-or-later
"""How an array of NumPy, MATLAB or HDF5 holds IQ samples, and which variables describe it."""

from __future__ import annotations

import math
import re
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
    listed,
    side_by_side,
)
from ._source import Reading
from ._streams import Read

MAX_VARIABLES = 1000
# A shorter array is a setting, or a pulse, and no recording.
MIN_VALUES = 256
RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "basebandsamplerate")
CENTRE_NAMES = ("fc", "centerfrequency", "centrefrequency", "centerfreq", "centrefreq")
# What tells the name of an array of I from that of its Q, as in rx_I and rx_Q.
PART_NAMES = {"i": "q", "re": "im", "real": "imag(inary)?", "in_?phase": "quad(rature)?"}


@dataclass(frozen=True)
class Layout:
    length: int
    width: int
    """The length of the short axis, or 1."""
    planar: bool
    """Whether each channel lies whole before the next."""


@dataclass(frozen=True)
class Array:
    name: str
    datatype: Datatype
    layout: Layout
    is_complex: bool
    values: Callable[[], Iterator[Floats]]
    """Gives its columns. A complex one has two for each channel."""


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    is_complex: bool
    array: Callable[[], Array]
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


def columns_of(
    open_at: Callable[[int], Read], stored: Datatype, layout: Layout, parts: int = 1
) -> Iterator[Floats]:
    """The columns of an array's bytes, where each element has `parts` values."""
    if not layout.planar:
        return columns(open_at(0), stored, parts * layout.width)
    size = layout.length * parts * stored.size
    return side_by_side([columns(open_at(i * size), stored, parts) for i in range(layout.width)])


def array_recording(array: Array) -> Recording:
    """Its columns are I and Q in turn. In a real vector, I and Q alternate."""
    name, datatype, layout, is_complex = array.name, array.datatype, array.layout, array.is_complex
    alternate = not is_complex and layout.width == 1

    def pairs() -> Iterator[Floats]:
        left = np.zeros((0, 1), np.float32)
        for chunk in array.values():
            chunk = np.concatenate([left, chunk])
            left = chunk[len(chunk) // 2 * 2 :]
            yield chunk[: len(chunk) - len(left)].reshape(-1, 2)

    def decode(_: Datatype) -> Iterator[Samples]:
        return as_samples(pairs() if alternate else array.values(), datatype)

    if alternate:
        name += " (a real vector, taken as I and Q in turn)"
        return Recording(name, datatype, decode, 1, layout.length // 2)
    channels = layout.width if is_complex else channels_of(layout.width)
    return Recording(name, datatype, decode, channels, layout.length)


def of_parts(name: str, real: Array, imaginary: Array) -> Array:
    """The complex array of two real ones."""
    if real.is_complex or imaginary.is_complex:
        raise ValueError(f"{name} must both be real, to be I and Q")
    forms = [(part.layout.length, part.layout.width) for part in (real, imaginary)]
    if forms[0] != forms[1]:
        raise ValueError(f"{name} have the shapes {forms[0]} and {forms[1]}, so are not I and Q")
    if real.datatype.scale != imaginary.datatype.scale:
        raise ValueError(f"{name} differ in their type; save I and Q alike")
    turns = np.arange(2 * real.layout.width).reshape(2, -1).T.ravel()

    def values() -> Iterator[Floats]:
        return (chunk[:, turns] for chunk in side_by_side([real.values(), imaginary.values()]))

    return replace(real, name=name, is_complex=True, values=values)


def _are_parts(first: str, second: str) -> bool:
    """Whether the names differ only as I and Q do."""
    return any(
        re.fullmatch(
            re.escape(first[: found.start()]) + q + re.escape(first[found.end() :]), second, re.I
        )
        for i, q in PART_NAMES.items()
        for found in re.finditer(i, first, re.I)
    )


def _chosen(variables: dict[str, Variable], select: str | None) -> list[str]:
    """The name of the array, or those of I and Q. Complex arrays come first, and then pairs."""
    long = {name: v for name, v in variables.items() if math.prod(v.shape) >= MIN_VALUES}
    real = [name for name, v in long.items() if not v.is_complex]
    pairs = {f"{i},{q}": [i, q] for i in real for q in real if _are_parts(i, q)}
    if select is None:
        candidates = {name: [name] for name in long if name not in real} or pairs
        if not candidates and len(real) > 1:
            raise ValueError(
                f"it has {len(real)} arrays ({listed(real)}), all real; choose with --select "
                f"NAME, or join two as I and Q with --select {real[0]},{real[1]}"
            )
        return choose("array", candidates or {name: [name] for name in real}, None)
    names = [select] if select in variables else [name.strip() for name in select.split(",", 1)]
    for name in names:
        choose("array", variables, name)
    return next((pair for pair in pairs.values() if names in ([pair[0]], [pair[1]])), names)


def of_variables(variables: dict[str, Variable], reading: Reading) -> Recording:
    """The samples among them, with the rate and frequency beside those."""
    names = _chosen(variables, reading.select)
    array, *imaginary = (variables[name].array() for name in names)
    if imaginary:
        array = of_parts(f"{array.name} and {names[1]}", array, imaginary[0])

    def scalars(names: Sequence[str]) -> dict[str, float]:
        return {
            name: v.scalar()
            for name, v in variables.items()
            if name.lower().replace("_", "") in names
            and math.prod(v.shape) == 1
            and not v.is_complex
        }

    stated = scalars(RATE_NAMES)
    rates = {positive(name, rate) for name, rate in stated.items()}
    if len(rates) > 1:
        reading.note(f"its sample rate is not used: {' and '.join(stated)} differ")
    return replace(
        array_recording(array),
        sample_rate=rates.pop() if len(rates) == 1 else None,
        frequencies=tuple({f for f in scalars(CENTRE_NAMES).values() if math.isfinite(f)}),
    )
