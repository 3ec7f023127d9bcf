# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads CSV tables. A line is left out only if it surely is a title, a comment or blank."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from ..._checks import brief
from ._decoding import key
from ._marks import LOOKALIKES, Marks, cell, decimal_marks

DELIMITERS = ",;\t| "
MAX_LINES_ABOVE = 200
NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)([eE][+-]?\d+)?")


@dataclass
class Table:
    rows: list[tuple[int, dict[str, str]]] = field(default_factory=list)
    """With their line numbers. Cells are under the columns' keys."""
    headings: dict[str, str] = field(default_factory=dict)
    """Each column's key, and its name as it was written."""
    remarks: list[str] = field(default_factory=list)
    """The titles and comments."""


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.strip() if delimiter == " " else line
    row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [text.strip() for text in row]


def _is_data(cells: Sequence[str]) -> bool:
    numbers = sum(bool(NUMBER.fullmatch(text.translate(LOOKALIKES))) for text in cells)
    return numbers >= 2 and 3 * numbers >= sum(map(bool, cells))


def _heading_cells(line: str, delimiter: str) -> list[str]:
    """NumPy writes its header as a comment."""
    return _cells(re.sub(r"^\s*#+\s*(?=\w)", "", line), delimiter)


def _find_header(lines: list[str], needed: Sequence[str]) -> tuple[int, str] | None:
    """The last line above the values that has the needed columns, and is no comment if any is."""
    found: list[tuple[bool, bool, int, str]] = []
    for at, line in enumerate(lines[:MAX_LINES_ABOVE]):
        is_comment = line.lstrip(' \t"').startswith("#")
        is_found = found and max(found)[:2] == (True, True)
        if is_found and not is_comment and _is_data(_cells(line, max(found)[3])):
            break
        for delimiter in DELIMITERS:
            names = [key(text) for text in _heading_cells(line, delimiter)]
            if all(any(re.fullmatch(pattern, name) for name in names) for pattern in needed):
                found.append((not is_comment, delimiter != " ", at, delimiter))
                break
    if not found:
        return None
    best = max(found)
    rivals = {lines[other[2]].strip() for other in found if other[:2] == best[:2]}
    if not best[0] and len(rivals) > 1:
        raise ValueError("several comments could be the header; take the # from the right one")
    return best[2:]


def _keys(written: list[str]) -> list[str]:
    """A column of the user's own, such as "BER (%)" beside "ber", keeps its name as its key."""
    keys = [key(name) for name in written]
    keys = [
        name if (not short and at) or (short != name.lower() and short in written) else short
        for at, (name, short) in enumerate(zip(written, keys))
    ]
    for name in keys:
        if name and keys.count(name) > 1:
            raise ValueError(f"the column {name} appears twice")
    return keys


def _records(
    lines: list[str], start: int, delimiter: str, is_comment: Callable[[list[str]], bool]
) -> Iterator[tuple[int, list[str] | None]]:
    """Line numbers and cells. None stands for a comment, in which quotes mean nothing."""
    left = enumerate(lines[start:], start + 1)
    for at, line in left:
        if not any(cells := _cells(line, delimiter)):
            continue
        if is_comment(cells):
            yield at, None
            continue
        if '"' in line:
            rest = itertools.chain([line + "\n"], (more + "\n" for _, more in left))
            cells = next(csv.reader(rest, delimiter=delimiter, skipinitialspace=True))
            inner = [more for text in cells for more in text.split("\n")[1:]]
            if any(_is_data(more.replace('"', "").split(delimiter)) for more in inner):
                raise ValueError(f"line {at} opens a quote that takes in the rows below; close it")
        yield at, [text.strip() for text in cells]


def _rows(
    lines: list[str],
    start: int,
    delimiter: str,
    names: list[str],
    needed: Sequence[str],
    table: Table,
) -> None:
    first_is_needed = any(re.fullmatch(pattern, names[0]) for pattern in needed)

    def is_comment(cells: list[str]) -> bool:
        if not cells[0].startswith("#"):
            return False
        if delimiter == " " or re.match(r"#+\s", cells[0]) or not any(cells[1:]):
            return True
        # A spreadsheet shows #DIV/0! for an error, and ### in a column that is too narrow.
        is_error = (cells[0].isupper() and " " not in cells[0]) or not cells[0].strip("#")
        is_error = is_error and first_is_needed
        # In a column of labels, #3 may be a tap's number.
        return not (is_error or (not first_is_needed and _is_data(cells[1:])))

    numbered = []
    for at, cells in _records(lines, start, delimiter, is_comment):
        if cells is None:
            table.remarks.append(lines[at - 1])
            continue
        if any(cells[len(names) :]) or any(
            c for name, c in list(zip(names, cells))[1:] if not name
        ):
            raise ValueError(
                f"line {at} has more values than the header has names; name every column, and with "
                "decimal commas, separate values by semicolons"
            )
        if cells[0].startswith("#") and not first_is_needed:
            numbered.append((at, cells[0]))
        padded = itertools.chain(cells, itertools.repeat(""))
        table.rows.append((at, {name: text for name, text in zip(names, padded) if name}))
    if 0 < len(numbered) < len(table.rows):
        at, label = numbered[0]
        raise ValueError(
            f"line {at} starts with {brief(label)}, which may be a label or a comment; take the # "
            "away, or put a space after it to leave the row out"
        )


def read_table(text: str, *needed: str, is_numeric: Callable[[str], object]) -> Table:
    """The header has a column for each of the regular expressions `needed`.

    The columns for whose keys `is_numeric` holds decide between decimal points and commas.
    """
    lines, table = text.split("\n"), Table()
    try:
        if not (header := _find_header(lines, needed)):
            return table
        start, delimiter = header
        for at, line in enumerate(lines[:start], 1):
            cells = _cells(line, delimiter)
            if _is_data(cells) and not cells[0].startswith("#") and delimiter != " ":
                raise ValueError(
                    f"line {at} has values above the header; move it, or put # before it"
                )
            if any(cells) and not line.strip('"').lower().startswith("sep="):
                table.remarks.append(line.rstrip(delimiter))
        written = _heading_cells(lines[start], delimiter)
        names = _keys(written)
        table.headings = {name: heading for name, heading in zip(names, written) if name}
        _rows(lines, start + 1, delimiter, names, needed, table)
    except csv.Error as error:
        raise ValueError(f"this is not a CSV table: {error}") from None
    numeric = [name for name in table.headings if is_numeric(name)]
    examples = decimal_marks({row[name]: 0 for _, row in table.rows for name in numeric})
    marks = Marks(examples, commas_are_free=delimiter != ",", is_table=True)
    for _, row in table.rows:
        row.update({name: cell(row[name], marks) for name in numeric})
    return table
