# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads numbers, lists and ranges."""

from __future__ import annotations

import dataclasses
import math
import re
import warnings
from decimal import Decimal

from ..._checks import brief
from ._decoding import key
from ._marks import (
    GROUPED,
    TWO_WAYS,
    Cell,
    Marks,
    cell,
    decimal_marks,
    marks_of,
    may_be_thousands,
    plain,
)

MAX_RANGE = 1000
# Lists in which a comma between two digits can only part them.
INDICES = re.compile(r"scheme|channels|line_of_sight")


def number(name: str, text: object, quantity: str | None = None) -> int | float:
    """A finite number. Its name, or `quantity` if given, tells whether it may be in thousands."""
    spelt = plain(name, key(quantity or name), text) if isinstance(text, str) else str(text)
    if re.fullmatch(r"[+-]?\d{1,30}", spelt):
        return int(spelt)
    try:
        value = float(spelt)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{name}={brief(text)} must be a number")
    return value


def check_option(option: str, text: str) -> None:
    """Refuses a command's option that can be read two ways, before its name is forgotten."""
    if TWO_WAYS.fullmatch(text) and may_be_thousands(key(option), text):
        number(option, text)


def numbers(name: str, value: object, quantity: str | None = None) -> list[int | float]:
    """A list, or start:step:stop with the stop included. With semicolons, commas are decimal."""
    marks = marks_of(value)
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        marks = marks_of(value[0]) if value else marks
        tight = [isinstance(item, Cell) and item.is_tight for item in value]
        joined = "".join(("," if t else ", ") + item for t, item in zip(tight, value))[2:]
        if ";" not in joined:
            _check_commas(name, joined, marks, is_bracketed=True)
            return [x for item in value for x in _item(name, item, quantity)]
        value = joined  # YAML has cut [0,5; 1,5] at its commas
    if not isinstance(value, str):
        raise ValueError(f"{name}={brief(value)} must be a list of numbers")
    if ":" in value:
        return _range(name, value)
    # A space that does not break groups thousands.
    text = re.sub(r"(?<=\d)[\u00a0\u202f\u2009](?=\d{3}(?!\d))", "'", value).strip()
    if ";" in text:
        items = text.rstrip(";").split(";")
        marks = dataclasses.replace(marks, commas_are_free=True)
    else:
        _check_commas(name, text, marks, is_bracketed=False)
        items = text.split("," if "," in text else None)
    marks = dataclasses.replace(marks, examples=marks.examples or decimal_marks(items))
    return [number(name, cell(item, marks), quantity) for item in items]


def _item(name: str, item: str, quantity: str | None) -> list[int | float]:
    return _range(name, item) if ":" in item else [number(name, item, quantity)]


def _check_commas(name: str, text: str, marks: Marks, is_bracketed: bool) -> None:
    """Refuses a list whose commas or spaces may be part of its numbers."""
    if INDICES.fullmatch(key(name)):
        return
    groups = re.split(r",?\s+", text.strip())
    tight = [group for group in groups if re.search(r"\d,\d", group)]
    is_one_number = [re.fullmatch(r"[^.,]*,[^.,]*", g) or GROUPED.fullmatch(g) for g in tight]
    has_leading_zeros = re.search(r"\d[, ]0\d\d(?!\d)|\d,0\d(?!\d)", text) and not re.match(
        r"0\d", text
    )
    if has_leading_zeros or (
        tight and all(is_one_number) and (len(groups) > 1 or marks.decimal == ",")
    ):
        raise ValueError(
            f"{name}={brief(text)} is ambiguous; write decimal points and no marks for thousands, "
            "or part the values with semicolons"
        )
    pair = re.fullmatch(r"([+-]?\d+),(\d+)", text)
    if (
        pair
        and not is_bracketed
        and (
            pair[2] in ("5", "25", "75") or TWO_WAYS.fullmatch(text) or int(pair[2]) < int(pair[1])
        )
    ):
        warnings.warn(
            f"{name}={text} is read as two values; for one, write {pair[1]}.{pair[2]}", stacklevel=1
        )


def _range(name: str, text: str) -> list[int | float]:
    parts, marks = text.split(":"), dataclasses.replace(marks_of(text), commas_are_free=True)
    if len(parts) != 3 or ("," in text and "," not in parts[1]):
        raise ValueError(f"{name}={brief(text)} must be start:step:stop, a comma list or one value")
    marks = dataclasses.replace(marks, examples=marks.examples or decimal_marks(parts))
    start, step, stop = (Decimal(str(number(name, cell(part, marks)))) for part in parts)
    if step == 0 or (stop - start) / step < 0:
        raise ValueError(f"{name}={text} never reaches its stop; the order is start:step:stop")
    count = int((stop - start) / step) + 1
    if count > MAX_RANGE:
        raise ValueError(f"{name}={text} has more than {MAX_RANGE} points")
    return [float(start + i * step) for i in range(count)]
