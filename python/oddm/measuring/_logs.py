# SPDX-License-Identifier: GPL-3.0-or-later
"""The log of oddm rx --measure: a CSV row for each frame. docs/measuring.md has the columns."""

from __future__ import annotations

import csv
import io
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from .. import _checks
from ..io import _pipes, _text

FORMAT_VERSION = 1
MAX_FILE_BYTES = 1 << 30

# Each column, and the format of its numbers. Those without one hold text.
COLUMNS = {
    "run": "d",
    "frame": "d",
    "status": "",
    "time_s": ".7f",
    "power_db": ".2f",
    "level_db": ".2f",
    "snr_db": ".3f",
    "cfo_hz": ".1f",
    "delay_spread_ns": ".1f",
    "doppler_spread_hz": ".1f",
    "evm_db": ".2f",
    "bits": "d",
    "bit_errors": "d",
    "decoded_bits": "d",
    "decoded_errors": "d",
    "receiver_snr_db": ".2f",
    "sample": "d",
    "rx_time": "",
    "frames": "d",
    "frames_sent": "d",
    "seed": "d",
    "air_format": "d",
    "mcs": "d",
    "scheme": "",
    "code": "",
    "burst_s": ".9f",
    "antennas": "d",
    "detector": "",
    "detector_sha256": "",
    "oddm_version": "",
    "cause": "",
    "loop": "d",
    "format_version": "d",
}
ERRORS = ("bits", "bit_errors", "decoded_bits", "decoded_errors")
# Of frames that were measured, and of those that were sent and were not.
MEASURED = ("good", "errors", "bad_header")
LOST_ON_THE_AIR = ("missed", "unread")
SET_ASIDE = ("cut", "dropped", "outside")
LOST = (*LOST_ON_THE_AIR, *SET_ASIDE)
OTHER = "other"
# What MATLAB, R and spreadsheets save an empty cell as.
EMPTY = ("nan", "na", "n/a", "#n/a", "null", "<missing>")
# What a curve is drawn from.
NEEDED = ("run", "status", "power_db", "snr_db", *ERRORS, "frames", "scheme", "code", "detector")

Row = dict[str, Any]


def _cell(value: Any, form: str) -> str:
    if value is None or (form and not math.isfinite(value)):
        return ""
    # NumPy's genfromtxt knows no quotes, and a spreadsheet would run a formula.
    return format(value, form) if form else str(value).replace(",", " ").lstrip("=+-@")


class LogWriter:
    """Each row is one write, so the file is whole however the program ends."""

    def __init__(self, path: Path, file: BinaryIO | None = None) -> None:
        self._path, self._file = path, file or _pipes.open_output(path)
        self._write(list(COLUMNS))

    def _write(self, cells: list[str]) -> None:
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(cells)
        left = line.getvalue().encode(errors="backslashreplace")
        try:
            while left:
                left = left[self._file.write(left) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def add(self, row: Row) -> None:
        row = row | {"format_version": FORMAT_VERSION}
        self._write([_cell(row.get(name), form) for name, form in COLUMNS.items()])

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()


def is_log(text: str) -> bool:
    return "decoded_errors" in text[: 1 << 16].lower().replace(" ", "_")


def _value(name: str, cell: str) -> Any:
    cell = "" if cell.lower() in EMPTY else cell
    if not COLUMNS[name]:
        return cell
    if not cell:
        return None
    number = _text.number(name, cell, "frames" if COLUMNS[name] == "d" else None)
    if name.endswith("_db") and abs(number) > 1000:
        raise ValueError(f"{name}={_checks.brief(cell)} must be from -1000 to 1000")
    return _checks.integer(name, number, 0, 2**63) if COLUMNS[name] == "d" else float(number)


def _row(cells: dict[str, str]) -> Row:
    if _text.number("format_version", cells["format_version"]) != FORMAT_VERSION:
        raise ValueError(
            f"it has format_version {cells['format_version']}, and this gr-oddm reads "
            f"{FORMAT_VERSION}"
        )
    row = {name: _value(name, cells.get(name, "")) for name in COLUMNS}
    row["status"] = _checks.choice("status", row["status"], (*MEASURED, *LOST, OTHER))
    is_measured = row["status"] in MEASURED
    for name in ("run", "power_db", "frames") * (row["status"] != OTHER):
        if row[name] is None:
            raise ValueError(f"{name} is empty")
    for name in ("snr_db", *ERRORS) * is_measured:
        if row[name] is None:
            raise ValueError(f"{name} is empty, in a frame that was measured")
    if is_measured and not (
        row["bit_errors"] <= row["bits"] >= row["decoded_bits"] >= max(row["decoded_errors"], 1)
    ):
        raise ValueError("its counts contradict each other")
    return row


def rows_of(text: str) -> Iterator[Row]:
    """Also after a spreadsheet has sorted, filtered or added to them."""
    table = _text.read_table(text, "decoded_errors", is_numeric=COLUMNS.get)
    for name in (*NEEDED, "format_version"):
        if name not in table.headings:
            raise ValueError(f"the column {name} is missing")
    for line, cells in table.rows:
        with _text.blaming(f"line {line}"):
            if cells["format_version"]:
                yield _row(cells)
            elif line == table.rows[-1][0] and not text.endswith("\n"):
                warnings.warn(f"line {line} of the log is cut short, and is left out", stacklevel=1)
            else:
                raise ValueError("the row has no format_version; remove it, if it is your own")
