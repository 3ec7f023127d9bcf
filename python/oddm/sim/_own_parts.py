# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own detector, channel and scheme, as options of an experiment and as stored cells."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..phy._channel import path_source
from ..phy._plugins import SPEC, Plugin, as_plugin, is_spec, running
from ..phy._schemes import KINDS, Scheme, Table, as_scheme
from ..phy._waveform import Frame

OWN_PARTS = ("scheme", "channel", "detector")
HASH_COLUMNS = {name: f"{name}_sha256" for name in OWN_PARTS}
PROBES = 300


def _is_built_in_kind(text: str) -> bool:
    return text.partition(":")[0].strip().lower() in KINDS


def own_scheme(value: Any) -> Plugin | None:
    if isinstance(value, Plugin):
        return value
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
    found = option.get()
    if callable(found):
        with running(option):
            found = found()
    return as_scheme(found) if isinstance(found, (Scheme, str)) else Table(found)


def probed_delays(channel: Plugin, m: int, n: int, cp_len: int | None) -> list[float]:
    """A function cannot say how late its paths come, so some of its draws must."""
    draw = path_source(
        channel, Frame(m, n, min(Frame().cp_len, m - 1) if cp_len is None else cp_len)
    )
    return [path.delay for index in range(PROBES) for path in draw(0, index)] or [0.0]


def names_a_part(name: str, cell: str) -> bool:
    """Whether reading a cell as an option could import something."""
    return name in OWN_PARTS and bool(SPEC.fullmatch(cell.strip())) and not _is_built_in_kind(cell)


def records(row: dict[str, str]) -> dict[str, Plugin]:
    """The own parts that a result file names. Nothing is imported."""
    return {
        name: Plugin.make(row[name], row.get(column, ""), is_record=True)
        for name, column in HASH_COLUMNS.items()
        if row.get(column) or names_a_part(name, row[name])
    }


def identity(option: Any) -> Any:
    """What must be the same to resume, beside the hash. A file may have moved."""
    return str(option).rpartition(":")[2] if isinstance(option, Plugin) else option
