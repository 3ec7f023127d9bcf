# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a user's CSV or YAML profile into the fields of a Profile."""

from __future__ import annotations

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

Rows = list[tuple[str, dict[str, Any]]]


def read_fields(path: Path) -> dict[str, Any]:
    text = _text.read_text(path)
    if path.suffix.lower() in (".yaml", ".yml"):
        return fields_of_mapping(_text.read_yaml(text))
    rows, decimal_comma = _text.read_table(text, r"delays?(_[a-z_]+)?", r"powers?(_[a-z]+)?")
    if not rows:
        raise ValueError(
            "no paths were found; the file needs a header such as delay_ns,power_db and a row "
            "for each"
        )
    return _fields([(f"line {line}", row) for line, row in rows], decimal_comma)


def fields_of_mapping(mapping: dict[str, Any]) -> dict[str, Any]:
    """From a list of paths under "paths", or from a list for each column."""
    shared = dict(mapping)
    paths, direct = shared.pop("paths", None), shared.pop("line_of_sight", [])
    if paths is None:
        columns = {
            name: shared.pop(name)
            if _column(name) == "fading"
            else _text.numbers(name, shared.pop(name))
            for name in list(shared)
            if _column(name) not in ("delay_unit", *NOTES) and shared[name] != []
        }
        if len({len(values) for values in columns.values()}) > 1:
            lengths = ", ".join(f"{name} has {len(values)}" for name, values in columns.items())
            raise ValueError(f"the lists differ in length: {lengths}")
        shared = {name: value for name, value in shared.items() if value != []}
        paths = [dict(zip(columns, values)) for values in zip(*columns.values())]
    if (
        not paths
        or not isinstance(paths, list)
        or not all(isinstance(path, dict) for path in paths)
    ):
        raise ValueError("no paths were found; give lists such as delays_ns and powers_db")
    fields = _fields([(f"path {i + 1}", shared | path) for i, path in enumerate(paths)], False)
    fields["line_of_sight"] += _text.numbers("line_of_sight", direct)
    return fields


def _column(name: str) -> str:
    head, mark, tail = name.partition("_")
    return _checks.choice("column", PLURALS.get(head, head) + mark + tail, COLUMNS)


def _fields(rows: Rows, decimal_comma: bool) -> dict[str, Any]:
    fields: dict[str, Any] = {"delays": [], "powers_db": [], "line_of_sight": [], "dopplers": []}
    units, names = set(), set()
    for index, (place, raw) in enumerate(rows):
        with _text.blaming(place):
            row = {_column(name): value for name, value in raw.items()}
            delays = [name for name in row if name in DELAYS]
            if len(delays) != 1 or "power_db" not in row:
                raise ValueError("a path needs one delay, such as delay_ns, and a power_db")
            stated = {DELAYS[delays[0]], _text.key(str(row.get("delay_unit", "")))} - {""}
            if len(stated) != 1:
                raise ValueError(
                    "the delay needs one unit; name it delay_ns, delay_us or delay_symbols"
                )
            unit, factor = UNITS[_checks.choice("delay unit", stated.pop(), UNITS)]
            fields["delays"].append(
                round(_text.number("delay", row[delays[0]], decimal_comma) * factor, 9)
            )
            fields["powers_db"].append(_text.number("power_db", row["power_db"], decimal_comma))
            if "doppler" in row:
                fields["dopplers"].append(_text.number("doppler", row["doppler"], decimal_comma))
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
