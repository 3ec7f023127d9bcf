# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns what callers pass into what the core takes, or into a ValueError that says why not."""

from __future__ import annotations

import dataclasses
import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")
Samples = NDArray[np.complex64]
Floats = NDArray[np.float32]
Bits = NDArray[np.uint8]


def brief(value: object) -> str:
    """A repr short enough for a message."""
    text = "a huge number" if isinstance(value, int) and value.bit_length() > 256 else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def integer(name: str, value: object, low: int = -(2**31), high: int = 2**31 - 1) -> int:
    whole = isinstance(value, numbers.Integral) or (
        isinstance(value, (float, np.floating)) and float(value).is_integer()
    )
    if not whole or isinstance(value, bool):
        raise ValueError(f"{name}={brief(value)} must be a whole number")
    number = int(value)  # type: ignore[call-overload]
    if number < low:
        raise ValueError(f"{name}={brief(value)} must be at least {low}")
    if number > high:
        raise ValueError(f"{name}={brief(value)} must be at most {high}")
    return int(number)


def unsigned(name: str, value: object) -> int:
    """A seed, a frame number or a count."""
    return integer(name, value, 0, 2**64 - 1)


def real(name: str, value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise ValueError(f"{name}={brief(value)} must be a real number")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name}={brief(value)} is too large") from None


def positive(name: str, value: object, or_zero: bool = False) -> float:
    number = real(name, value)
    if not (math.isfinite(number) and (number > 0 or (or_zero and number == 0))):
        raise ValueError(
            f"{name}={number:g} must be finite and {'0 or more' if or_zero else 'above 0'}"
        )
    return number


def flag(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_, int)) or value not in (0, 1):
        raise ValueError(f"{name}={brief(value)} must be True or False")
    return bool(value)


def instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise ValueError(f"{name}={brief(value)} must be an oddm.{kind.__name__}")
    return value


def choice(what: str, value: object, known: Iterable[str]) -> str:
    """The one of `known` that `value` names, in any letter case."""
    names = list(known)
    name = str(value).strip().lower()
    if name in names:
        return name
    nearest = difflib.get_close_matches(name[:60], names, n=1)
    hint = f"did you mean {nearest[0]}? The choices are" if nearest else "use one of"
    raise ValueError(f"unknown {what} {brief(value)}; {hint} {', '.join(names)}")


def numeric(name: str, values: ArrayLike, kinds: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of numbers") from None
    if array.dtype.kind not in kinds:
        raise ValueError(f"{name} cannot have dtype {array.dtype}")
    return array


def samples(
    name: str, values: ArrayLike, *shapes: tuple[int, ...], checked: bool = True
) -> Samples:
    """Contiguous complex64 of one of `shapes`, or of any. The core may do the finite check."""
    array = numeric(name, values, "biufc")
    if shapes and array.shape not in shapes:
        raise ValueError(f"{name} has shape {array.shape}; it must have shape {shapes[0]}")
    with np.errstate(over="ignore"):
        array = np.ascontiguousarray(array, dtype=np.complex64)
    if checked and not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array


def bits(values: ArrayLike) -> Bits:
    if isinstance(values, bytes):
        values = np.frombuffer(values, np.uint8)
    array = numeric("bits", values, "biuf").ravel()
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        at = int(wrong.argmax())
        raise ValueError(f"bits must be 0 or 1, one an element, but bits[{at}] is {array[at]}")
    return array.astype(np.uint8)


class Value:
    """A base for frozen dataclasses that hold a core object beside their fields."""

    def _set(self, **attributes: object) -> None:
        vars(self).update(attributes)

    def _set_integers(self, *names: str) -> None:
        self._set(**{name: integer(name, getattr(self, name)) for name in names})

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return type(self), tuple(getattr(self, field.name) for field in fields)
