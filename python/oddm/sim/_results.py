# SPDX-License-Identifier: GPL-3.0-or-later
"""The CSV file that keeps the points of a sweep."""

from __future__ import annotations

import csv
import dataclasses
import io
import json
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from .. import _checks
from ..io import _output, _text
from ..phy._counts import ErrorCounts
from ..phy._profiles import Profile, channel_names
from . import _stored_cells
from ._experiment import Experiment
from ._options import OPTIONS, POINTS
from ._own_parts import HASH_COLUMNS, names_a_part, records
from ._points import Point, Result, without_own_parts

# A sweep over Eb/N0 is in version 1, and one over SNR in version 2.
FORMAT_VERSIONS = (1, 2)
MAX_FILE_BYTES = 16 << 20
COUNTS = [field.name for field in dataclasses.fields(ErrorCounts)]
LISTS = ("failed_frames", "failed_bit_errors")
# Any other option takes its default where a file, such as an older release's, lacks its column.
NEEDED_SETTINGS = ("scheme", "channel", "m", "n", "detector")
# A spreadsheet takes a cell that starts with one of these for a formula, or hides the last.
FORMULA_MARKS = tuple("=+-@'")
RATES = ("ber", "ber_low", "ber_high", "fer", "ber_stderr")
TEXTS = ("label", "code", "ofdm_scheme", "oddm_version", *HASH_COLUMNS.values())
OWN_COLUMNS = {"ebn0_db", "complete", "format_version", *COUNTS, *RATES, *LISTS, *OPTIONS, *TEXTS}
# In a file of version 1, columns of these names are the user's.
OF_VERSION_2 = {"mcs", "air_format", "packet_bytes", "cfo_hz", "ofdm_scheme"}
OF_VERSION_2 |= {"snr_db", "fer_low", "fer_high", "throughput_bps", "frame_seconds"}
OWN_COLUMNS = OWN_COLUMNS - {*POINTS} | {"unconverged_frames"} | OF_VERSION_2


@dataclass(frozen=True)
class Additions:
    """What the user has added to a result file."""

    remarks: tuple[str, ...] = ()
    """Titles and comments."""
    headings: tuple[str, ...] = ()
    cells: dict[float, dict[str, str]] = dataclasses.field(default_factory=dict)
    """Under those headings, for each point's Eb/N0 or SNR."""
    encoding: str = "utf-8"


def settings_of(experiment: Experiment) -> dict[str, Any]:
    """The experiment as cells, with the cyclic prefix and the pilots that were chosen for it."""
    settings = {name: getattr(experiment, name) for name in OPTIONS if name not in POINTS}
    if isinstance(experiment.channel, Profile):
        settings["channel"] = json.dumps(dataclasses.asdict(experiment.channel))
    for name, part in experiment._own_parts.items():
        settings |= {name: part, HASH_COLUMNS[name]: part.sha256}
    if experiment._is_record:
        return settings
    return settings | (experiment.link().chosen or {})


def save(result: Result, path: Path, added: Additions | None = None) -> None:
    added = added or Additions()
    version = 1 if result.experiment.snr is None else 2
    settings = {k: v for k, v in settings_of(result.experiment).items() if k in _columns(version)}
    settings |= {"oddm_version": result.version, "format_version": version}
    if settings["label"].startswith(FORMULA_MARKS):
        settings["label"] = "'" + settings["label"]
    rows = [
        point.record()
        | {name: " ".join(map(str, getattr(point, name))) for name in LISTS}
        | settings
        | dict.fromkeys(added.headings, "")
        | added.cells.get(point._swept_db, {})
        for point in result.points
    ]
    text = io.StringIO()
    for remark in added.remarks:
        text.write(f"{remark}\n" if remark.startswith("#") else f"# {remark}\n")
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    with _output.replacing(path) as scratch:
        scratch.write_bytes(_text.encode(text.getvalue(), added.encoding))


def _columns(version: int) -> set[str]:
    return OWN_COLUMNS if version == 2 else OWN_COLUMNS - OF_VERSION_2


def _version(row: dict[str, str]) -> int:
    if not row["format_version"]:
        raise ValueError("the row is cut short")
    if (version := _text.number("format_version", row["format_version"])) not in FORMAT_VERSIONS:
        raise ValueError(
            f"it has format_version {row['format_version']}, and this gr-oddm reads 1 and 2"
        )
    return int(version)


def _table(text: str) -> _text.Table:
    table = _text.read_table(
        text,
        "ebn0_db",
        "format_version",
        is_numeric=lambda name: name in OWN_COLUMNS and name not in TEXTS,
    )
    if not table.rows:
        raise ValueError("this is not a result file of gr-oddm")
    if len(table.rows) > _text.MAX_RANGE:
        raise ValueError(f"it has {len(table.rows)} rows, over the limit of {_text.MAX_RANGE}")
    return table


def additions(path: Path) -> Additions:
    """Of a file that `load` takes."""
    table = _table(text := _text.read_text(path, MAX_FILE_BYTES))
    version = _version(table.rows[0][1])
    theirs = {k: heading for k, heading in table.headings.items() if k not in _columns(version)}
    swept = "snr_db" if version == 2 else "ebn0_db"
    cells = {
        float(_text.number(swept, row[swept])): {h: row[name] for name, h in theirs.items()}
        for _, row in table.rows
    }
    return Additions(tuple(table.remarks), tuple(theirs.values()), cells, text.encoding)


def load(path: str | os.PathLike[str]) -> Result:
    """Reads a result file. Rates and intervals are computed again from its counts."""
    with _text.blaming(path):
        return result_of(_text.read_text(Path(path), MAX_FILE_BYTES))


def result_of(text: str) -> Result:
    rows = _table(text).rows
    first, points = rows[0][1], []
    with _text.blaming(f"line {rows[0][0]}"):
        version = _version(first)
    more = ("snr_db", "frame_seconds", "mcs", "air_format") if version == 2 else ()
    known = [name for name in OPTIONS if name in _columns(version)]
    settings = [name for name in known if name in (*first, *NEEDED_SETTINGS)]
    for line, row in rows:
        with _text.blaming(f"line {line}"):
            if _version(row) != version:
                raise ValueError("its format_version is not that of the first row")
            if absent := [name for name in more if name not in row]:
                raise ValueError(f"it has format_version 2, but no column {absent[0]}")
            for name in (*settings, *COUNTS, "complete", "failed_frames", "oddm_version"):
                if name not in row:
                    raise ValueError(f"the column {name} is missing")
                if name in settings and not _is_same(name, row[name], first[name]):
                    raise ValueError(
                        f"its {name} is not that of the first row, but a file holds one curve"
                    )
            points.append(point := _point(row, version))
            if any(other._swept_db == point._swept_db for other in points[:-1]):
                raise ValueError(f"it is a second row for {point._swept_db:g} dB; keep one")
    options: dict[str, Any] = {name: first[name] for name in settings}
    if "seed" in options:
        options["seed"] = _stored_cells.count("seed", options["seed"])
    own = records(first)
    options |= own | {"label": first.get("label", "").removeprefix("'")}
    if "channel" not in own:
        options["channel"] = _channel(first["channel"])
    options[POINTS[version - 1]] = [point._swept_db for point in points]
    bits = points[0].counts.bits_per_frame
    codes = _stored_cells.code_candidates(options.get("code", "none"))
    if len(codes) > 1 and "scheme" in own:
        raise ValueError(f"code={_checks.brief(options['code'])} has been retyped; restore it")
    # An own detector or channel does not change a frame's bits, so stand-ins can count them.
    for code in codes:
        try:
            experiment = _experiment(options | {"code": code})
        except ValueError:  # a packet may not fit a burst at another rate than its own
            if code == codes[-1] or version == 1:
                raise
            continue
        if "scheme" not in own:
            bits = without_own_parts(experiment).link().bits_per_frame
        if bits == points[0].counts.bits_per_frame:
            break
    if any(point.counts.bits_per_frame != bits for point in points):
        lacking = ", ".join(name for name in known if name not in options)
        raise ValueError(
            f"its bits_per_frame is not the {bits} that its options give"
            + (f"; it has no column for {lacking}" if lacking else "")
        )
    if experiment._sends_packets:
        points = [dataclasses.replace(point, whole_packets=True) for point in points]
    return Result(experiment, tuple(points), first["oddm_version"])


def _is_same(name: str, cell: str, other: str) -> bool:
    """Rows may spell one value differently, as 500 and 500.0, or True and WAHR."""
    if cell.lower() == other.lower():
        return True
    if name == "label":
        warnings.warn("the rows differ in their label; the first row's is used", stacklevel=1)
        return True
    if names_a_part(name, cell) or names_a_part(name, other):
        return False
    read = OPTIONS[name].metadata["read"]
    try:
        return name != "channel" and bool(read(name, cell) == read(name, other))
    except ValueError:
        return False


def _experiment(options: dict[str, Any]) -> Experiment:
    """An early_stop that is the detector's own counts as not given, for `dataclasses.replace`."""
    stored = Experiment(**options)
    usual = dataclasses.replace(stored, early_stop=None)
    return usual if usual == stored else stored


def _channel(cell: str) -> Profile | str:
    if not cell.startswith("{"):
        return _checks.choice("channel", cell, channel_names())
    try:
        return Profile(**json.loads(cell))
    except (TypeError, RecursionError, json.JSONDecodeError):
        raise ValueError("the channel column holds a damaged profile") from None


def _point(row: dict[str, str], version: int) -> Point:
    c = ErrorCounts(*(_stored_cells.count(name, row[name]) for name in COUNTS))
    if not (
        c.bits_per_frame > 0
        and c.frame_errors <= min(c.frames, c.bit_errors)
        and c.bit_errors <= c.squared_errors <= c.bit_errors * c.bits_per_frame
        and c.bit_errors**2 <= c.frame_errors * c.squared_errors
    ):
        raise ValueError("its counts contradict each other")
    more = [float(_text.number(k, row[k])) for k in ("snr_db", "frame_seconds") if version == 2]
    if more and more[1] <= 0:
        raise ValueError(f"frame_seconds={more[1]:g} must be above 0")
    return Point(
        float(_text.number("ebn0_db", row["ebn0_db"])),
        c,
        _text.truth("complete", row["complete"]),
        *_stored_cells.failures(row, c.frames, c.frame_errors),
        _stored_cells.count("unconverged_frames", row.get("unconverged_frames") or "0"),
        *cast(Any, more),
    )
