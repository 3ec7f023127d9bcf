# SPDX-License-Identifier: GPL-3.0-or-later
"""A curve with its intervals, whether simulated or measured."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..phy._counts import ErrorCounts
from ..sim._points import Point


class Value(NamedTuple):
    x: Any
    y: float
    """NaN if there is none to draw, as for a point with no errors."""
    low: float = math.nan
    high: float = math.nan
    remark: str = ""


@dataclass(frozen=True)
class Line:
    label: str
    values: Sequence[Value]
    style: dict[str, Any] = field(default_factory=dict)


def rate_of(x: Any, counts: ErrorCounts, quantity: str) -> Value:
    if not counts.bit_errors:
        return Value(x, math.nan)
    if quantity == "fer":
        return Value(x, counts.fer, *counts.fer_interval)
    return Value(x, counts.ber, *counts.ber_interval)


def value_of(x: Any, point: Point, quantity: str) -> Value:
    if quantity == "throughput":
        return Value(x, point.throughput_bps / 1e6)
    if quantity == "nmse":
        return Value(x, math.nan if point.nmse_db is None else point.nmse_db)
    return rate_of(x, point.counts, quantity)


def draw_line(axes: Any, line: Line, **style: Any) -> None:
    """With its 95% intervals. A point with no errors ends it, until one has errors again."""
    seen = [at for at, value in enumerate(line.values) if not math.isnan(value.y)]
    values = line.values[seen[0] : seen[-1] + 1] if seen else []
    x, y, lows, highs = ([value[part] for value in values] for part in range(4))
    (drawn,) = axes.plot(x, y, label=line.label, **style | line.style)
    if not all(math.isnan(value.low) for value in values):
        axes.vlines(x, lows, highs, color=drawn.get_color(), linewidth=0.6)
    for value in values:
        if value.remark and not math.isnan(value.y):
            where = {"textcoords": "offset points", "fontsize": 6, "color": drawn.get_color()}
            axes.annotate(value.remark, value[:2], (3, 3), **where)


def set_rate_axis(axes: Any) -> None:
    """The lower limit of a point with few errors would dwarf the curves."""
    lines = [x for own in axes.get_shared_y_axes().get_siblings(axes) for x in own.get_lines()]
    rates = [y for line in lines for y in line.get_ydata() if y > 0]
    if not rates:
        axes.set_ylim(1e-6, 1)
        axes.text(0.5, 0.3, "no errors were seen", ha="center", transform=axes.transAxes, size=7)
    axes.set_yscale("log")
    if rates:
        bottom, top = axes.get_ylim()
        top = min(top, 5 * max(rates), max(1.2, *rates))
        # At least two decades are labelled, or the axis could not be read.
        lowest = 10 ** (math.floor(math.log10(top)) - 1)
        axes.set_ylim(min(max(bottom, min(rates) / 5), lowest), top)
