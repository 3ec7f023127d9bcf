# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads text as people and spreadsheets write it: files, numbers, tables and YAML."""

from __future__ import annotations

import codecs
import contextlib
import csv
import io
import math
import os
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from .._checks import brief

MAX_FILE_BYTES = 1 << 20
MAX_NESTING = 8
MAX_YAML_ITEMS = 20_000
MAX_RANGE = 1000

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What word processors put in place of a minus sign and a space.
LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " "})


@contextlib.contextmanager
def blaming(place: object) -> Iterator[None]:
    """Puts a file's name or a line's number before the text of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise ValueError(os.strerror(error.errno or 0).lower()) from None
    if len(data) > limit:
        raise ValueError(f"the file is over the limit of {limit >> 20} MB")
    encoding = next(
        (name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8"
    )
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Names and numbers are ASCII in every code page, so this can only spoil a label.
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    if "\0" in text:
        raise ValueError("this is not a text file; save it as CSV or YAML")
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def key(text: str) -> str:
    """A name in the form that is compared: "Delay (ns)" is "delay_ns"."""
    return re.sub(r"[\W_]+", "_", text.lower().replace("µ", "u").replace("μ", "u")).strip("_")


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


def read_yaml(text: str) -> dict[str, Any]:
    """A mapping whose keys have been through `key`, and whose scalars are all still text.

    So YAML's own guesses, such as 4:2:16 in base 60, are never made.
    """
    import yaml

    lines = [
        re.sub(r"^\t+|(?<=:)\t+|\t+$", lambda m: "  " * len(m[0]), line)
        for line in text.replace("\u00a0", " ").split("\n")
    ]
    first = next((i for i, line in enumerate(lines) if line.strip() and line.strip()[0] != "#"), 0)
    if not re.search(r":(\s|$)|^\s*[-{%]|^\s*[\w-]+\s*[:=]", lines[first]):
        lines[first] = ""  # a title
    try:
        events = yaml.parse("\n".join(lines), yaml.BaseLoader)
        documents = _collect(_at_most(events, MAX_YAML_ITEMS), yaml.StreamEndEvent, 0)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise ValueError(f"line {mark.line + 1}: {problem}" if mark else problem) from None
    documents = [document for document in documents if document != ""]
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise ValueError("the file must hold one YAML mapping, of lines such as 'name: value'")
    return documents[0]


def _at_most(events: Iterator[Any], limit: int) -> Iterator[Any]:
    for count, event in enumerate(events):
        if count > limit:
            raise ValueError(f"the file holds more than {limit} values")
        yield event


def _collect(events: Iterator[Any], end: type, depth: int) -> list[Any]:
    import yaml

    if depth > MAX_NESTING:
        raise ValueError(f"the file is nested more than {MAX_NESTING} deep")
    items: list[Any] = []
    for event in events:
        if isinstance(event, end):
            break
        if isinstance(event, yaml.AliasEvent):
            raise ValueError(
                f"line {event.start_mark.line + 1}: aliases are not read; write the value out"
            )
        if isinstance(event, yaml.ScalarEvent):
            items.append(event.value.strip())
        elif isinstance(event, yaml.SequenceStartEvent):
            items.append(_collect(events, yaml.SequenceEndEvent, depth + 1))
        elif isinstance(event, yaml.MappingStartEvent):
            flat, mapping = _collect(events, yaml.MappingEndEvent, depth + 1), {}
            for name, value in zip(flat[::2], flat[1::2]):
                if key(str(name)) in mapping:
                    raise ValueError(f"the key {brief(name)} appears twice")
                mapping[key(str(name))] = value
            items.append(mapping)
    return items
