# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a user's CSV or YAML profile into the fields of a Profile."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from .. import _checks
from . import _text

# Each unit as one of Profile's own, and the factor to it.
UNITS = {
    "ns": ("ns", 1.0),
    "us": ("ns", 1e3),
    "ms": ("ns", 1e6),
    "s": ("ns", 1e9),
    "symbols": ("symbols", 1.0),
    "delay_spread": ("delay_spread", 1.0),
}
DELAYS = {"delay": "", **{f"delay_{unit}": unit for unit in UNITS}}
NOTES = (
    "profile",
    "name",
    "title",
    "source",
    "tap",
    "path",
    "note",
    "notes",
    "comment",
    "comments",
    "remarks",
)
COLUMNS = (*DELAYS, "power_db", "delay_unit", "fading", "doppler", *NOTES)
PLURALS = {"delays": "delay", "powers": "power", "dopplers": "doppler"}
KEYS = [
    *(name for name in COLUMNS if name not in (*NOTES, "delay", "doppler")),
    *("delays", "powers_db", "dopplers", "paths", "line_of_sight"),
]
NUMERIC = re.compile(r"(delay|power|doppler)s?(_(?!unit).*)?")

Rows = list[tuple[str, dict[str, Any]]]


def read_fields(path: Path) -> dict[str, Any]:
    text, suffix = _text.read_text(path), path.suffix.lower()
    # A pipe has no suffix.
    looks_like_yaml = re.search(r"(?im)^\s*(paths|delays?\w*)\s*:(\s|$)", text)
    if suffix in (".yaml", ".yml") or (suffix != ".csv" and looks_like_yaml):
        return fields_of_mapping(_text.read_yaml(text, KEYS))
    needed = r"delays?(_[a-z_]+)?", r"powers?(_[a-z]+)?"
    rows = _text.read_table(text, *needed, is_numeric=NUMERIC.fullmatch).rows
    if not rows:
        raise ValueError(
            "no paths were found; the file needs a header such as delay_ns,power_db and a row "
            "for each"
        )
    return _fields([(f"line {line}", row) for line, row in rows], {})


def fields_of_mapping(mapping: dict[str, Any]) -> dict[str, Any]:
    """From a list of paths under "paths", or from a list for each column."""
    shared = dict(mapping)
    paths, direct = shared.pop("paths", None), shared.pop("line_of_sight", [])
    if paths is None:
        paths = _paths_of_lists(shared)
    if (
        not paths
        or not isinstance(paths, list)
        or not all(isinstance(path, dict) for path in paths)
    ):
        raise ValueError("no paths were found; give lists such as delays_ns and powers_db")
    shared = _by_column(shared)
    fields = _fields([(f"path {i + 1}", path) for i, path in enumerate(paths)], shared)
    fields["line_of_sight"] += _text.numbers("line_of_sight", direct)
    return fields


def _paths_of_lists(shared: dict[str, Any]) -> list[dict[str, Any]]:
    """Takes the lists out of `shared`. One value beside them stays, and so applies to all."""
    columns: dict[str, list[Any]] = {}
    for name, value in list(shared.items()):
        if value == []:
            del shared[name]
        elif (column := _column(name)) == "fading":
            items = re.split(r"[\s,;]+", value) if isinstance(value, str) else value
            if isinstance(items, list) and (len(items) > 1 or isinstance(value, list)):
                columns[name] = items
        elif column not in ("delay_unit", *NOTES):
            unit = _text.key(str(shared.get("delay_unit", "")))
            items = _text.numbers(name, value, f"delay_{unit}" if column == "delay" else None)
            if len(items) > 1 or isinstance(value, list) or column in DELAYS:
                columns[name] = items
    delays = next((name for name in columns if _column(name) in DELAYS), None)
    if (
        delays
        and len(columns[delays]) == 1
        and not isinstance(shared[delays], list)
        and len(columns) > 1
    ):
        shared[delays] = columns.pop(delays)[0]
    elif delays and len(columns) == 1 and columns[delays] != sorted(columns[delays]):
        # No other list's length can show that 260,1,100 was meant as two delays.
        raise ValueError(f"{delays} does not rise; sort it, or give a list of powers too")
    if len({len(values) for values in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(values)}" for name, values in columns.items())
        raise ValueError(f"the lists differ in length: {lengths}")
    for name in columns:
        del shared[name]
    return [dict(zip(columns, values)) for values in zip(*columns.values())]


def _column(name: str) -> str:
    head, mark, tail = name.partition("_")
    return _checks.choice("column", PLURALS.get(head, head) + mark + tail, COLUMNS)


def _by_column(raw: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for name, value in raw.items():
        if _column(name) in row:
            raise ValueError(f"{name} is given twice, under two names")
        row[_column(name)] = value
    return row


def _fields(rows: Rows, shared: dict[str, Any]) -> dict[str, Any]:
    fields: dict[str, Any] = {"delays": [], "powers_db": [], "line_of_sight": [], "dopplers": []}
    units, names = set(), set()
    for index, (place, raw) in enumerate(rows):
        with _text.blaming(place):
            row = shared | _by_column(raw)
            delays = [name for name in row if name in DELAYS]
            if len(delays) != 1 or "power_db" not in row:
                raise ValueError("a path needs one delay, such as delay_ns, and a power_db")
            stated = {DELAYS[delays[0]], _text.key(str(row.get("delay_unit", "")))} - {""}
            if len(stated) != 1:
                raise ValueError(
                    "the delay needs one unit; name it delay_ns, delay_us or delay_symbols"
                )
            spelt = _checks.choice("delay unit", stated.pop(), UNITS)
            unit, factor = UNITS[spelt]
            delay = _text.number("delay", row[delays[0]], f"delay_{spelt}")
            fields["delays"].append(round(delay * factor, 9))
            fields["powers_db"].append(_text.number("power_db", row["power_db"]))
            if "doppler" in row:
                fields["dopplers"].append(_text.number("doppler", row["doppler"]))
            if (
                _checks.choice("fading", row.get("fading") or "rayleigh", ("rayleigh", "los"))
                == "los"
            ):
                fields["line_of_sight"].append(index)
            units.add(unit)
            names.add(str(row.get("profile", "")).lower())
    if len(names - {""}) > 1:
        raise ValueError(f"the file holds {len(names - {''})} profiles; keep one")
    if len(units) > 1:
        raise ValueError(f"the delays mix the units {' and '.join(sorted(units))}")
    return fields | {"delay_unit": units.pop()}
