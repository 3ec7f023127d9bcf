# SPDX-License-Identifier: GPL-3.0-or-later
"""Decides whether a point or a comma is a decimal mark or groups thousands.

Only a number such as 1.100 or 1,100 leaves that open. The file's other numbers may settle it, and
so may the quantity, for nobody means 4125 dB. Otherwise it is refused.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

# What word processors put in place of a minus sign and a space, and the marks of other scripts.
LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2013\uff0d", "-")
    | dict.fromkeys("\u00a0\u202f\u2009", " ")
    | {"\u2019": "'", "\uff0e": ".", "\u066b": ".", "\u066c": "'"}
    | dict.fromkeys("\u200e\u200f", "")
)
TWO_WAYS = re.compile(r"[+-]?(?!0)\d{1,3}([.,])\d{3}")
# In India, groups before the last have two digits.
GROUPED = re.compile(
    r"([+-]?(?!0)\d{1,3}([., '])(?:(?:\d{3}\2)*|(?:\d\d\2)*)\d{3})(?:(?!\2)([.,])(\d*))?"
)
DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")
# As a program prints every number, counts too, with three decimals.
PADDED = re.compile(r"[+-]?\d+[.,]\d\d0")

# Quantities by their names: counts, others that run into thousands, and those that never do.
COUNTS = re.compile(r"(.*_)?(frames?|errors|seed|repeat|iterations|jobs|threads|bytes|len|m|n)")
SIZES = re.compile(r"(.*_)?(iterations|jobs|threads|len|m|n)")  # never tens of thousands
LARGE = re.compile(r"(.*_)?(hz|ns|freq|frequency|rate)")
SMALL = re.compile(r"(.*_)?(db|ebn0|snr|gain|rho|rolloff|scheme|symbols)")


@dataclass(frozen=True)
class Marks:
    """What the rest of a file shows."""

    examples: tuple[tuple[str, str], ...] = ()
    """For each decimal mark that is in use, a number that proves it."""
    commas_are_free: bool = False
    """Whether something else parts the values, such as semicolons."""
    is_table: bool = False
    """A spreadsheet may show a count with three decimals, which nobody types."""

    @property
    def decimal(self) -> str | None:
        return self.examples[0][0] if len(self.examples) == 1 else None


class Cell(str):
    """A value from a file, which remembers that file's marks."""

    marks = Marks()
    is_tight = False
    """Whether it follows the item before it in a list with nothing but a comma between."""


def cell(text: str, marks: Marks) -> Cell:
    made = Cell(text)
    made.marks = marks
    return made


def marks_of(text: object) -> Marks:
    return text.marks if isinstance(text, Cell) else Marks()


def decimal_marks(values: Iterable[str]) -> tuple[tuple[str, str], ...]:
    """For `Marks.examples`, from the numbers that can be read only one way."""
    found: dict[str, str] = {}
    for value in values:
        spelt = value.translate(LOOKALIKES).strip()
        if TWO_WAYS.fullmatch(spelt):
            continue
        if grouped := GROUPED.fullmatch(spelt):
            if mark := grouped[3] or {".": ",", ",": "."}.get(grouped[2]):
                found.setdefault(mark, spelt)
        elif decimal := DECIMAL.fullmatch(spelt):
            found[decimal[1]] = spelt if PADDED.fullmatch(spelt) else found.get(decimal[1], spelt)
    return tuple(found.items())


def may_be_thousands(quantity: str, spelt: str) -> bool:
    if quantity.endswith("_kmh"):  # 27.000 is a satellite, and 120.000 or 3.125 no more than a car
        return bool(re.fullmatch(r"\d{1,2}[.,]\d00", spelt))
    if SIZES.fullmatch(quantity) and re.fullmatch(r"\d{2,3}\.000", spelt):
        return False
    return bool(COUNTS.fullmatch(quantity) or LARGE.fullmatch(quantity))


def _is_decimal(quantity: str, spelt: str, mark: str, marks: Marks) -> bool | None:
    """Of the mark in a number that can be read two ways. None if nothing settles it."""
    if SMALL.fullmatch(quantity):
        return True
    if may_be_thousands(quantity, spelt):
        is_printed = marks.is_table or any(PADDED.fullmatch(text) for _, text in marks.examples)
        is_typed_count = COUNTS.fullmatch(quantity) and not is_printed
        if marks.decimal is None or (marks.decimal == mark and is_typed_count):
            return None
        return marks.decimal == mark
    if marks.examples:
        return True if marks.decimal == mark or (mark == "." and not marks.is_table) else None
    return True if mark == "." or marks.commas_are_free else None


def plain(name: str, quantity: str, text: object) -> str:
    """A number with a decimal point, if any, and with no other mark."""
    spelt, marks = str(text).translate(LOOKALIKES).strip(), marks_of(text)
    if two_ways := TWO_WAYS.fullmatch(spelt):
        whole, decimal = spelt.replace(two_ways[1], ""), spelt.replace(",", ".")
        is_decimal = _is_decimal(quantity, spelt, two_ways[1], marks)
        if is_decimal is None:
            short = decimal.rstrip("0").rstrip(".")
            others = " and ".join(example for _, example in marks.examples)
            raise ValueError(
                f"{name}={spelt} is ambiguous{f' in a file with {others}' * bool(others)}; write "
                f"{whole} or {short if short != decimal else decimal + '0'}"
            )
        return decimal if is_decimal else whole
    if grouped := GROUPED.fullmatch(spelt):
        return grouped[1].replace(grouped[2], "") + (f".{grouped[4]}" if grouped[3] else "")
    return spelt.replace(",", ".", 1)
