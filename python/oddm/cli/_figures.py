# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that every figure has."""

from __future__ import annotations

import argparse
import re
from typing import Any

from ..io import _text
from ..plots._curves import Y_LABELS
from ..plots._figure import COLUMN, Style

PAIRS = ("size", "xlim", "ylim")
TEXTS = ("xlabel", "ylabel", "title")
FIGURE_OPTIONS = (*PAIRS, *TEXTS, "legend", "notes", "x", "y")


def add_force(parser: argparse.ArgumentParser, more: str = "") -> None:
    about = "replace pictures and other output that exist; never a result file"
    parser.add_argument("--force", action="store_true", help=about + more)


def add_figure_options(parser: argparse.ArgumentParser, of_curves: bool = True) -> None:
    group = parser.add_argument_group("the figure")
    if of_curves:
        group.add_argument(
            "--x", metavar="KEY", help="draw against this option, such as speed_kmh, not against dB"
        )
        group.add_argument("--y", metavar="WHAT", help=f"one of {', '.join(Y_LABELS)}")
    group.add_argument(
        "--size", metavar="W,H", help=f"in inches (default: {COLUMN[0]} wide for each panel)"
    )
    for axis in "xy":
        group.add_argument(f"--{axis}lim", metavar="LOW,HIGH", help=f"of the {axis} axis")
    for name in TEXTS:
        group.add_argument(f"--{name}", metavar="TEXT", help="which may hold $mathematics$")
    group.add_argument(
        "--legend", action="append", metavar="TEXT", help="a curve's name; repeat it for each"
    )
    group.add_argument(
        "--notes",
        action=argparse.BooleanOptionalAction,
        help="say under the figure what makes its curves unequal; on unless given",
    )


def style_of(args: argparse.Namespace) -> Style:
    options: dict[str, Any] = {name: getattr(args, name) for name in TEXTS}
    for name in PAIRS:
        if (text := getattr(args, name)) is not None:
            parts = re.split(";" if ";" in text else "[,x×:]", text)
            options[name] = [_text.number(name, part, "gain") for part in parts]
    return Style(**options, labels=args.legend, notes=args.notes is not False)
