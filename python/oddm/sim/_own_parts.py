# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own parts, as options of an experiment and as stored cells."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..io import _text
from ..io._constellations import is_table_file, read_table
from ..phy._plugins import SPEC, Plugin, as_plugin, is_spec, running
from ..phy._schemes import KINDS, Scheme, Table, as_scheme

OWN_PARTS = ("scheme", "channel", "detector", "estimator", "waveform")
HASH_COLUMNS = {name: f"{name}_sha256" for name in OWN_PARTS}


def _is_built_in_kind(text: str) -> bool:
    return text.partition(":")[0].strip().lower() in KINDS


def own_scheme(value: Any) -> Plugin | None:
    if isinstance(value, Plugin):
        return value
    if is_table_file(value):
        table = read_table(Path(value).expanduser())
        with _text.blaming(value):
            found = Table(table)
        return Plugin.make(os.fspath(value), found._sha256, target=found)
    if isinstance(value, str):
        return as_plugin(value) if is_spec(value) and not _is_built_in_kind(value) else None
    if isinstance(value, np.ndarray):
        value = Table(value)
    if isinstance(value, Table):
        return Plugin.make(value.name, value._sha256, target=value)
    return as_plugin(value) if callable(value) else None


def scheme_of(option: Scheme | str) -> Scheme:
    """A plug-in may be a scheme, its table, or a function that returns either."""
    if not isinstance(option, Plugin):
        return as_scheme(option)
    if option.target is None and is_table_file(option):  # from a result file
        if (now := own_scheme(str(option))) is None or now.sha256 != option.sha256:
            raise ValueError(f"{option} is not the file that the sweep began with")
        option = now
    found = option.get()
    if callable(found):
        with running(option):
            found = found()
    return as_scheme(found) if isinstance(found, (Scheme, str)) else Table(found)


def names_a_part(name: str, cell: str) -> bool:
    """Whether reading a cell as an option could import something."""
    return name in OWN_PARTS and bool(SPEC.fullmatch(cell.strip())) and not _is_built_in_kind(cell)


def records(row: dict[str, str], names: list[str]) -> dict[str, Plugin]:
    """The own parts that a result file names. Nothing is imported."""
    return {
        name: Plugin.make(row[name], row.get(column, ""), is_record=True)
        for name, column in HASH_COLUMNS.items()
        if name in names and (row.get(column) or names_a_part(name, row[name]))
    }


def identity(option: Any) -> Any:
    """What must be the same to resume, beside the hash. A file may have moved."""
    return Path(option.rpartition(":")[2]).name if isinstance(option, Plugin) else option
