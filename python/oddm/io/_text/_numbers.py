# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads numbers, lists, ranges and booleans."""

from __future__ import annotations

import math
import re
from decimal import Decimal

from ..._checks import brief

MAX_RANGE = 1000
# What word processors put in place of a minus sign and a space.
LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " "})


def number(name: str, text: object, decimal_comma: bool = False) -> int | float:
    """A finite number. A comma is a decimal mark, unless it could mark thousands."""
    spelt = str(text).translate(LOOKALIKES).strip()
    if not decimal_comma and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", spelt):
        raise ValueError(
            f"{name}={spelt} is ambiguous; write {spelt.replace(',', '')} or "
            f"{spelt.replace(',', '.')}"
        )
    if re.fullmatch(r"[+-]?\d{1,30}", spelt):
        return int(spelt)
    try:
        value = float(spelt.replace(",", ".", 1))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{name}={brief(text)} must be a number")
    return value


def numbers(name: str, value: object) -> list[int | float]:
    """A list, or start:step:stop with the stop included. With semicolons, commas are decimal."""
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        # YAML has cut [0,5; 1,5] at its commas.
        if not any(";" in item for item in value):
            return [
                x
                for item in value
                for x in (_range(name, item) if ":" in item else [number(name, item)])
            ]
        value = ",".join(value)
    if not isinstance(value, str):
        raise ValueError(f"{name}={brief(value)} must be a list of numbers")
    if ":" in value:
        return _range(name, value)
    if ";" in value:
        return [
            number(name, item, decimal_comma=True) for item in value.strip().rstrip(";").split(";")
        ]
    return [number(name, item) for item in value.split("," if "," in value else None)]


def _range(name: str, text: str) -> list[int | float]:
    parts = text.split(":")
    if len(parts) != 3 or ("," in text and "," not in parts[1]):
        raise ValueError(f"{name}={brief(text)} must be start:step:stop, a comma list or one value")
    start, step, stop = (Decimal(str(number(name, part, decimal_comma=True))) for part in parts)
    if step == 0 or (stop - start) / step < 0:
        raise ValueError(f"{name}={text} never reaches its stop; the order is start:step:stop")
    count = int((stop - start) / step) + 1
    if count > MAX_RANGE:
        raise ValueError(f"{name}={text} has more than {MAX_RANGE} points")
    return [float(start + i * step) for i in range(count)]


def truth(name: str, text: object) -> bool:
    spelt = str(text).strip().lower()
    if spelt not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"{name}={brief(text)} must be true or false")
    return spelt in ("true", "yes", "on", "1")
