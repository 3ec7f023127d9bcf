# SPDX-License-Identifier: GPL-3.0-or-later
"""The CSV file that keeps the curves of a sweep."""

from __future__ import annotations

import csv
import dataclasses
import io
import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .. import _checks
from ..io import _output, _text
from ..phy._counts import ErrorCounts
from ..phy._profiles import Profile, channel_names
from . import _stored_cells
from ._defaults import Unset
from ._experiment import Experiment
from ._options import OPTIONS, POINTS
from ._own_parts import HASH_COLUMNS, names_a_part, records
from ._points import Point, Result, without_own_parts

# One curve over Eb/N0 is in version 1, and one over SNR in version 2. A file that needs a column of
# version 3 is in that, so that an older release refuses it and does not misread it.
FORMAT_VERSIONS = (1, 2, 3)
MAX_ROWS = 20_000
MAX_FILE_BYTES = 16 << 20
COUNTS = [field.name for field in dataclasses.fields(ErrorCounts)]
LISTS = ("failed_frames", "failed_bit_errors")
# Any other option takes its default where a file, such as an older release's, lacks its column.
NEEDED_SETTINGS = ("scheme", "channel", "m", "n", "detector")
# A spreadsheet takes a cell that starts with one of these for a formula, or hides the last.
FORMULA_MARKS = tuple("=+-@'")
RATES = ("ber", "ber_low", "ber_high", "fer", "ber_stderr")
TEXTS = (
    "label",
    "code",
    "ofdm_scheme",
    "oddm_version",
    "varied",
    "oddm_warnings",
    "imports_sha256",
)
TEXTS += tuple(HASH_COLUMNS.values())  # type: ignore[assignment]
ENERGIES = ("tap_error_energy", "tap_energy")
SHARES = ("pilot_energy_share", "pilot_grid_share")
# In any other file, columns of these names are the user's.
OVER_SNR = {"mcs", "air_format", "packet_bytes", "cfo_hz", "ofdm_scheme"}
OVER_SNR |= {"snr_db", "fer_low", "fer_high", "throughput_bps", "frame_seconds"}
NEW_OPTIONS = ("estimator", "pilot_db", "afdm_c1", "afdm_c2")
OF_VERSION_3 = {"curve", "swept", "varied", "nmse_db", "oddm_warnings", "imports_sha256", "cfo_hz"}
OF_VERSION_3 |= {*NEW_OPTIONS, *ENERGIES, *SHARES, "estimator_sha256", "waveform_sha256"}
OF_ALL = {"ebn0_db", "complete", "format_version", "unconverged_frames", *COUNTS, *RATES, *LISTS}
OF_ALL = {*OF_ALL, *OPTIONS, *TEXTS} - {*POINTS, *OVER_SNR, *OF_VERSION_3}
WARNING_MARK = " | "

Rows = list[tuple[int, dict[str, str]]]


class Layout(NamedTuple):
    version: int
    over_snr: bool

    @property
    def columns(self) -> set[str]:
        return OF_ALL.union(*[OVER_SNR] * self.over_snr, *[OF_VERSION_3] * (self.version == 3))


@dataclass(frozen=True)
class Additions:
    """What the user has added to a result file."""

    remarks: tuple[str, ...] = ()
    """Titles and comments."""
    headings: tuple[str, ...] = ()
    cells: dict[tuple[int, float], dict[str, str]] = dataclasses.field(default_factory=dict)
    """Under those headings, for each curve's place and each point's Eb/N0 or SNR."""
    encoding: str = "utf-8"
    version: int = 3
    """An older file of one curve stays in its version, so that its columns keep their owners."""


def settings_of(experiment: Experiment) -> dict[str, Any]:
    """The experiment as cells, with the cyclic prefix and the pilots that were chosen for it."""
    settings = {name: getattr(experiment, name) for name in OPTIONS if name not in POINTS}
    if isinstance(experiment.channel, Profile):
        settings["channel"] = json.dumps(dataclasses.asdict(experiment.channel))
    for name, part in experiment._own_parts.items():
        settings |= {name: part, HASH_COLUMNS[name]: part.sha256}
    if isinstance(settings["early_stop"], Unset):
        settings["early_stop"] = bool(settings["early_stop"])
    if imports := dict.fromkeys(p.imports_sha256 for p in experiment._own_code if p.imports_sha256):
        settings["imports_sha256"] = " ".join(imports)
    if experiment._is_record:
        return settings
    return settings | (experiment.link().chosen or {})


def records_of(result: Result) -> list[dict[str, Any]]:
    """As `--json` prints them."""
    settings = settings_of(result.experiment)
    shares = dict(zip(SHARES, result.pilot_shares or ()))
    noted = {"oddm_warnings": list(result.warnings)} if result.warnings else {}
    varied = {name: settings[name] for name in result.varied}
    return [varied | point.record() | shares | noted for point in result.points]


def _needs_version_3(result: Result) -> bool:
    e = result.experiment
    settings = settings_of(e)
    return bool(
        result.varied
        or result.warnings
        or any(settings.get(name) is not None for name in (*NEW_OPTIONS, "imports_sha256"))
        or e.waveform not in ("oddm", "otfs", "ofdm")
        or (e.waveform == "ofdm" and not e._is_one_tap)
        or (not e._sends_packets and (e.estimate or e.cfo_hz is not None))
    )


def _rows(result: Result, number: int, layout: Layout) -> list[dict[str, Any]]:
    shared: dict[str, Any] = dict(zip(SHARES, result.pilot_shares or ("", "")))
    shared |= settings_of(result.experiment)
    shared |= {"curve": number, "swept": POINTS[layout.over_snr], "varied": " ".join(result.varied)}
    shared |= {"oddm_warnings": WARNING_MARK.join(result.warnings), "oddm_version": result.version}
    for name in ("label", "oddm_warnings"):
        shared[name] = "'" * shared[name].startswith(FORMULA_MARKS) + shared[name]
    rows = (
        point.record()
        | {name: " ".join(map(str, getattr(point, name))) for name in LISTS}
        | dict(zip(ENERGIES, point.tap_energies or ("", "")))
        | shared
        for point in result.points
    )
    columns = layout.columns
    return [{name: row[name] for name in row if name in columns} for row in rows]


def save(results: Sequence[Result], path: Path, added: Additions | None = None) -> None:
    added, over_snr = added or Additions(), results[0].experiment.snr is not None
    is_new = results[0].varied or (added.version == 3 and _needs_version_3(results[0]))
    layout = Layout(3 if is_new else 1 + over_snr, over_snr)
    taken = layout.columns
    headings = {
        h: f"my {h}" if h.lower() in taken and added.version < 3 else h for h in added.headings
    }
    ours, rows = dict[str, Any](), []
    for place, result in enumerate(results):
        for point, row in zip(result.points, _rows(result, place + 1, layout)):
            theirs = added.cells.get((place, point._swept_db), {})
            ours |= row
            row["format_version"] = layout.version
            rows.append(row | {headings[heading]: theirs[heading] for heading in theirs})
    text = io.StringIO()
    for remark in added.remarks:
        text.write(f"{remark}\n" if remark.startswith("#") else f"# {remark}\n")
    writer = csv.DictWriter(
        text, [*ours, "format_version", *headings.values()], lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    with _output.replacing(path) as scratch:
        scratch.write_bytes(_text.encode(text.getvalue(), added.encoding))


def _layout(row: dict[str, str]) -> Layout:
    if not row["format_version"]:
        raise ValueError("the row is cut short")
    stated = f"it has format_version {row['format_version']}, and this gr-oddm reads"
    if (version := _text.number("format_version", row["format_version"])) not in FORMAT_VERSIONS:
        raise ValueError(f"{stated} 1 to {FORMAT_VERSIONS[-1]}")
    if version < 3:
        return Layout(int(version), version == 2)
    if "swept" not in row or "curve" not in row:
        raise ValueError(f"{stated} that only with the columns curve and swept")
    return Layout(3, _checks.choice("swept", row["swept"], POINTS) == "snr")


def _curves(text: str) -> tuple[_text.Table, Layout, list[Rows]]:
    numeric = {*OF_ALL, *OVER_SNR, *OF_VERSION_3} - {*TEXTS}
    table = _text.read_table(text, "ebn0_db", "format_version", is_numeric=numeric.__contains__)
    if not table.rows:
        raise ValueError("this is not a result file of gr-oddm")
    curves: dict[int, Rows] = {}
    for line, row in table.rows:
        with _text.blaming(f"line {line}"):
            if (layout := _layout(row)) != _layout(table.rows[0][1]):
                raise ValueError("its format_version is not that of the first row")
            number = _stored_cells.count("curve", row["curve"]) if layout.version == 3 else 1
            curves.setdefault(number, []).append((line, row))
    if len(table.rows) > (most := MAX_ROWS if len(curves) > 1 else _text.MAX_RANGE):
        raise ValueError(f"it has {len(table.rows)} rows, over the limit of {most}")
    return table, layout, [curves[number] for number in sorted(curves)]


def additions(path: Path) -> Additions:
    """Of a file that `load_results` takes."""
    table, layout, curves = _curves(text := _text.read_text(path, MAX_FILE_BYTES))
    theirs = {k: heading for k, heading in table.headings.items() if k not in layout.columns}
    swept = "snr_db" if layout.over_snr else "ebn0_db"
    cells = {
        (place, float(_text.number(swept, row[swept]))): {h: row[k] for k, h in theirs.items()}
        for place, rows in enumerate(curves)
        for _, row in rows
    }
    remarks, headings = tuple(table.remarks), tuple(theirs.values())
    return Additions(remarks, headings, cells, text.encoding, layout.version)


def load_results(path: Path) -> list[Result]:
    with _text.blaming(path):
        return results_of(_text.read_text(path, MAX_FILE_BYTES))


def results_of(text: str) -> list[Result]:
    _, layout, curves = _curves(text)
    results = [_result(rows, layout) for rows in curves]
    if len({repr(settings_of(result.experiment)) for result in results}) < len(results):
        raise ValueError("two of its curves have the same options; a column may have been lost")
    return results


def _points(rows: Rows, layout: Layout, settings: list[str]) -> list[Point]:
    more = ("snr_db", "frame_seconds", "mcs", "air_format") if layout.over_snr else ()
    points: list[Point] = []
    for line, row in rows:
        with _text.blaming(f"line {line}"):
            if absent := [name for name in more if name not in row]:
                raise ValueError(
                    f"it has format_version {layout.version}, but no column {absent[0]}"
                )
            for name in (*settings, *COUNTS, "complete", "failed_frames", "oddm_version"):
                if name not in row:
                    raise ValueError(f"the column {name} is missing")
                if name in settings and not _is_same(name, row[name], rows[0][1][name]):
                    raise ValueError(
                        f"its {name} is not that of line {rows[0][0]}, but both are of one curve"
                    )
            points.append(point := _point(row, layout))
            if any(other._swept_db == point._swept_db for other in points[:-1]):
                raise ValueError(f"it is a second row for {point._swept_db:g} dB; keep one")
    return points


def _result(rows: Rows, layout: Layout) -> Result:
    columns = layout.columns
    first = {name: cell for name, cell in rows[0][1].items() if name in columns}
    known = [name for name in OPTIONS if name in columns]
    settings = [name for name in known if name in (*first, *NEEDED_SETTINGS)]
    points = _points(rows, layout, settings)
    options: dict[str, Any] = {name: first[name] for name in settings}
    if "seed" in options:
        options["seed"] = _stored_cells.count("seed", options["seed"])
    own = records(first, settings)
    for part in own.values():
        part.imports_sha256 = first.get("imports_sha256", "")
    options |= own | {"label": first.get("label", "").removeprefix("'")}
    if "channel" not in own:
        options["channel"] = _channel(first["channel"])
    options[POINTS[layout.over_snr]] = [point._swept_db for point in points]
    bits = points[0].counts.bits_per_frame
    codes = _stored_cells.code_candidates(options.get("code", "none"))
    # No other own part changes a frame's bits, so stand-ins can count them.
    is_countable = not own.keys() & {"scheme", "estimator"}
    if len(codes) > 1 and not is_countable:
        raise ValueError(f"code={_checks.brief(options['code'])} has been retyped; restore it")
    for code in codes:
        try:
            experiment = _experiment(options | {"code": code})
        except ValueError:  # a packet may not fit a burst at another rate than its own
            if code == codes[-1] or not layout.over_snr:
                raise
            continue
        if is_countable:
            bits = without_own_parts(experiment).link().bits_per_frame
        if bits == points[0].counts.bits_per_frame:
            break
    if any(point.counts.bits_per_frame != bits for point in points):
        lacking = ", ".join(name for name in known if name not in options)
        raise ValueError(
            f"its bits_per_frame is not the {bits} that its options give"
            + (f"; it has no column for {lacking}" if lacking else "")
        )
    if layout.version < 3 and experiment.waveform == "ofdm" and not experiment._is_one_tap:
        experiment = dataclasses.replace(experiment, detector="ofdm")  # what auto meant then
    if experiment._sends_packets:
        points = [dataclasses.replace(point, whole_packets=True) for point in points]
    varied = tuple(_checks.choice("key", key, OPTIONS) for key in first.get("varied", "").split())
    noted = tuple(
        filter(None, first.get("oddm_warnings", "").removeprefix("'").split(WARNING_MARK))
    )
    shares = _pair(first, SHARES)
    return Result(experiment, tuple(points), first["oddm_version"], varied, shares, noted)


def _pair(row: dict[str, str], names: tuple[str, str]) -> tuple[float, float] | None:
    if not all(row.get(name) for name in names):
        return None
    a, b = (_checks.positive(k, _text.number(k, row[k], "gain"), or_zero=True) for k in names)
    return a, b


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


def _point(row: dict[str, str], layout: Layout) -> Point:
    c = ErrorCounts(*(_stored_cells.count(name, row[name]) for name in COUNTS))
    if not (
        c.bits_per_frame > 0
        and c.frame_errors <= min(c.frames, c.bit_errors)
        and c.bit_errors <= c.squared_errors <= c.bit_errors * c.bits_per_frame
        and c.bit_errors**2 <= c.frame_errors * c.squared_errors
    ):
        raise ValueError("its counts contradict each other")
    more = [float(_text.number(k, row[k])) for k in ("snr_db", "frame_seconds") if layout.over_snr]
    if more and more[1] <= 0:
        raise ValueError(f"frame_seconds={more[1]:g} must be above 0")
    energies = _pair(row, ENERGIES) if layout.version == 3 else None
    return Point(
        float(_text.number("ebn0_db", row["ebn0_db"])),
        c,
        _text.truth("complete", row["complete"]),
        *_stored_cells.failures(row, c.frames, c.frame_errors),
        _stored_cells.count("unconverged_frames", row.get("unconverged_frames") or "0"),
        snr_db=more[0] if more else None,
        frame_seconds=more[1] if more else None,
        tap_energies=energies if energies and energies[1] else None,
    )
