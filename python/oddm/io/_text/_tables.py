# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads CSV tables."""

from __future__ import annotations

import csv
import io
import re

from ._decoding import key


def read_table(text: str, *marks: str) -> tuple[list[tuple[int, dict[str, str]]], bool]:
    """The rows under the header, with their line numbers, and whether commas are decimal.

    The header is the first line that has a different column for each of the regular
    expressions `marks`. Titles above it, blank rows and comments are skipped.
    """
    lines = text.split("\n")
    try:
        for at, line in enumerate(lines[:50]):
            for delimiter in (",", ";", "\t", "|"):
                names = [
                    key(cell)
                    for cell in next(
                        csv.reader([line], delimiter=delimiter, skipinitialspace=True), []
                    )
                ]
                if all(any(re.fullmatch(mark, name) for name in names) for mark in marks):
                    return _rows(
                        "\n".join(lines[at + 1 :]), at + 1, names, delimiter
                    ), delimiter != ","
    except csv.Error as error:
        raise ValueError(f"this is not a CSV table: {error}") from None
    return [], False


def _rows(
    text: str, lines_before: int, names: list[str], delimiter: str
) -> list[tuple[int, dict[str, str]]]:
    for name in names:
        if name and names.count(name) > 1:
            raise ValueError(f"the column {name} appears twice")
    rows = []
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for raw in reader:
        cells, line = [cell.strip() for cell in raw], lines_before + reader.line_num
        if not any(cells) or _is_comment(cells):
            continue
        if any(cells[len(names) :]) or any(
            cell for name, cell in list(zip(names, cells))[1:] if not name
        ):
            raise ValueError(
                f"line {line} has more values than the header has names; with decimal commas, "
                "separate values by semicolons"
            )
        rows.append(
            (line, {name: cell for name, cell in zip(names, cells + [""] * len(names)) if name})
        )
    values = [cell for _, row in rows for cell in row.values()]
    comma, point = (
        [v for v in values if re.fullmatch(rf"[+-]?\d+[{mark}]\d+", v)] for mark in ",."
    )
    if comma and point and delimiter != ",":
        raise ValueError(
            f"it has both {comma[0]} and {point[0]}; use one decimal mark, and none for thousands"
        )
    return rows


def _is_comment(cells: list[str]) -> bool:
    """A row that starts with a spreadsheet's error, such as #DIV/0!, is not one."""
    is_error = any(cells[1:]) and (cells[0].isupper() or not cells[0].strip("#"))
    return cells[0].startswith("#") and not (is_error and " " not in cells[0])
