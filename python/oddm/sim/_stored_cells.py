# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the cells of a result file, after whatever a spreadsheet has made of them."""

from __future__ import annotations

import re
import warnings

from .. import _checks
from ..io import _text

FAILED_FRAMES_KEPT = 10
RATES = ("1/2", "2/3", "3/4")


def code_candidates(cell: str) -> tuple[str, ...]:
    """A spreadsheet takes 1/2 for a date, and saves it as 2-Jan, 01.02.2026, 46024 or 1月2日.

    Whatever the language and the order, the row's bits_per_frame tells which rate it was.
    """
    is_retyped = re.search(r"\d", cell) and not re.fullmatch(r"\d/\d|(?i:ldpc).*", cell)
    return RATES if is_retyped else (cell,)


def count(name: str, cell: str) -> int:
    """Refuses one that was rounded for display, such as 1.23457E+11."""
    value = _checks.integer(name, _text.number(name, cell), 0, 10**30)
    shown = re.fullmatch(r"\d[.,](\d{2,})[eE]\+?(\d+)", cell)
    # Six digits of the squared errors are more than the interval needs.
    if shown and len(shown[1]) < int(shown[2]) and (name != "squared_errors" or len(shown[1]) < 5):
        raise ValueError(
            f"{name}={cell} has lost digits in a spreadsheet; format that column as whole numbers"
        )
    return value


def _whole_numbers(name: str, cell: str, length: int) -> tuple[int, ...] | None:
    items = [cell] if length == 1 else cell.split()
    try:
        values = [_text.number(name, item) for item in items]
    except ValueError:
        return None
    is_sound = len(values) == length and all(value == int(value) >= 0 for value in values)
    return tuple(map(int, values)) if is_sound else None


def failures(
    row: dict[str, str], frames: int, frame_errors: int
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The numbers of the first failed frames, and their bit errors.

    A list such as "3 11 25" may have become a date or one number. The curve does not need it.
    """
    length = min(frame_errors, FAILED_FRAMES_KEPT)
    numbers, errors = (
        _whole_numbers(name, row.get(name, ""), length)
        for name in ("failed_frames", "failed_bit_errors")
    )
    if (
        numbers is None
        or list(numbers) != sorted(set(numbers))
        or max(numbers, default=-1) >= frames
    ):
        if row["failed_frames"]:
            warnings.warn(
                f"failed_frames={_checks.brief(row['failed_frames'])} does not fit its row's "
                "counts, and is left out",
                stacklevel=1,
            )
        return (), ()
    return numbers, errors or ()
