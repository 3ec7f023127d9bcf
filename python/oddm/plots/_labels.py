# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a curve's label fit a legend, and says what Matplotlib cannot draw of it."""

from __future__ import annotations

import contextlib
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator
from typing import Any

from .._checks import brief
from ..io import _output

MAX_LINES = 4
# Scripts whose letters join or change places, besides those that run from right to left.
SHAPED = range(0x0900, 0x0E00), range(0x0F00, 0x10A0), range(0x1780, 0x1800)


def _families(text: Any, letters: str) -> tuple[list[str], str]:
    """The usual font and others that are installed, as far as they help; and what all lack."""
    from matplotlib import font_manager

    def lacking(path: str, wanted: str) -> str:
        font = font_manager.get_font(path)
        return "".join(c for c in wanted if not font.get_char_index(ord(c)))

    families = list(text.get_fontfamily())
    missing = lacking(font_manager.findfont(text.get_fontproperties()), letters)
    for entry in font_manager.fontManager.ttflist if missing else []:
        is_plain = entry.style == "normal" and entry.weight in (400, "normal", "regular")
        # Matplotlib's own fonts for mathematics and for missing letters hold stand-ins.
        if missing and is_plain and not entry.name.startswith(("cm", "STIX", "Last Resort")):
            with contextlib.suppress(OSError, RuntimeError):
                if (left := lacking(entry.fname, missing)) != missing:
                    families, missing = [*families, entry.name], left
    return families, missing


def _needs_shaping(label: str) -> bool:
    import matplotlib

    return matplotlib.__version_info__ < (3, 11) and any(
        unicodedata.bidirectional(c) in ("R", "AL") or any(ord(c) in block for block in SHAPED)
        for c in label
    )


def set_label(text: Any, label: str, line_letters: int, math: bool = False) -> None:
    """Of a Matplotlib Text. It warns once if the label will not show as it is written.

    With `math`, what lies between two $ is typeset.
    """
    shown = _output.printable(label)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in shown)
    width = line_letters * len(shown) // (len(shown) + wide) if shown else 1
    lines = (
        textwrap.wrap(shown, width)
        if len(shown) > width and not (math and "$" in shown)
        else [shown]
    )
    letters = "".join(dict.fromkeys(c for c in shown if unicodedata.category(c) != "Cf"))
    families, missing = _families(text, letters)
    faults = {
        f"no installed font has {missing[:8]}": missing,
        "this Matplotlib cannot join or order its script": _needs_shaping(shown),
        f"it is cut after {MAX_LINES} lines": len(lines) > MAX_LINES,
    }
    if cause := ", and ".join(fault for fault, holds in faults.items() if holds):
        warnings.warn(f"the plot cannot draw the label {brief(label)}: {cause}", stacklevel=2)
    drawn = "\n".join(lines[:MAX_LINES]) + "..." * (len(lines) > MAX_LINES)
    text.set(text=drawn, fontfamily=families, parse_math=math, usetex=False)


@contextlib.contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Matplotlib warns of each missing letter as it draws, and `set_label` has done so."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield
