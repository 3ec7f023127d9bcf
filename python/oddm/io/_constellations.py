# SPDX-License-Identifier: GPL-3.0-or-later
"""A scheme's table, from a NumPy, MATLAB or CSV file."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from . import _text
from ._channel_files import load_arrays

SUFFIXES = (".npy", ".npz", ".mat", ".csv")
REAL, IMAGINARY = "i|re|real|x|in_?phase", "q|im|imag|imaginary|y|quadrature"
NOTES = {"note", "notes", "comment", "comments", "remarks"}
# Not the #DIV/0! of a spreadsheet.
COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#)")
LABEL = "bits|label|index|symbol|number"
# As Python and MATLAB print one, with no space within it.
COMPLEX = re.compile(r"(?:\d[\d.]*|\.\d+)[ij]\b")


def is_table_file(value: object) -> bool:
    return isinstance(value, (str, os.PathLike)) and os.fspath(value).lower().endswith(SUFFIXES)


def read_table(path: Path) -> NDArray[Any]:
    """Two real columns are I and Q. Complex columns are the symbols of a block."""
    with _text.blaming(path):
        if path.suffix.lower() == ".csv":
            table = _of_text(_text.read_text(path))
        elif len(arrays := load_arrays(path)) == 1:
            table = np.squeeze(_checks.numeric("the table", arrays.popitem()[1], "iufc"))
        else:
            raise ValueError(f"it must hold one array; it has {', '.join(arrays) or 'none'}")
        if table.dtype.kind != "c" and table.ndim == 2 and 2 in table.shape:
            return (table if table.shape[1] == 2 else table.T) @ [1, 1j]  # type: ignore[no-any-return]
        return table


def _of_text(text: str) -> NDArray[Any]:
    def is_part(name: str) -> bool:
        return bool(re.fullmatch(f"{REAL}|{IMAGINARY}", name))

    table, place = _text.read_table(text, REAL, IMAGINARY, is_numeric=is_part), "line {0}"
    if not table.rows:
        lines = [line.strip() for line in text.split("\n")]
        lines = [line for line in lines if line.strip(",;") and not COMMENT.match(line)]
        if COMPLEX.search("\n".join(lines)):
            return _complex_rows(lines)
        if lines and not re.search(r"[,;\s]", "".join(lines)):
            return np.array([_text.number("a point", line) for line in lines], float)
        sample, place = "".join(lines), "point {1}"
        delimiter = next((mark for mark in ";\t," if mark in sample), " ")
        table = _text.read_table(
            "\n".join([f"i{delimiter}q", *lines]), "i", "q", is_numeric=is_part
        )
    parts = [[k for k in table.headings if re.fullmatch(x, k)] for x in (REAL, IMAGINARY, LABEL)]
    if not table.rows or len(parts[0] + parts[1]) != 2 or len(parts[2]) > 1:
        raise ValueError("it needs a row for each point, with one column i and one q")
    if others := table.headings.keys() - NOTES - {name for names in parts for name in names}:
        raise ValueError(f"the column {min(others)} is unknown; use i, q and perhaps bits")
    points: list[complex] = []
    for line, row in table.rows:
        with _text.blaming(place.format(line, len(points) + 1)):
            points.append(complex(*(_text.number(k, row[k], "gain") for (k,) in parts[:2])))
    if not parts[2]:
        return np.array(points)
    return np.array(points)[_order([row[parts[2][0]] for _, row in table.rows])]


def _order(labels: list[str]) -> NDArray[Any]:
    """Labels are bits, whose leading zeros a spreadsheet may have dropped, or numbers."""
    for base in (2, 10):
        if all(re.fullmatch(r"[01]+" if base == 2 else r"[0-9]+", label) for label in labels):
            numbers = [int(label, base) for label in labels]
            if sorted(numbers) in (list(range(k, k + len(labels))) for k in (0, 1)):
                return np.argsort(numbers)
    raise ValueError(f"its labels must name each of the {len(labels)} points once")


def _complex_rows(lines: list[str]) -> NDArray[Any]:
    rows = []
    for line in lines[not COMPLEX.search(lines[0]) and not re.search(r"\d", lines[0]) :]:
        tight = re.sub(r"(?<=\d)\s*([+-])\s+|[()\"]", r"\1", line.replace("\u2212", "-"))
        if ";" in tight:
            tight = tight.replace(",", ".")
        try:
            cells = re.split(r"[,;\s]+", tight.strip(",; ").replace("+-", "-").replace("i", "j"))
            rows.append([complex(cell) for cell in cells])
        except ValueError:
            raise ValueError(f"{_checks.brief(line)} is no row of numbers such as 1-1j") from None
    return np.squeeze(_checks.numeric("the table", rows, "c"))
