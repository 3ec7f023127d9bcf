# SPDX-License-Identifier: GPL-3.0-or-later
"""Power over delay and Doppler shift: scattering functions, and ambiguity functions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis._ambiguity import Ambiguity
from ..analysis._scattering import scattering
from ._figure import COLUMN, Style, finish, line_styles, new_figure
from ._labels import set_label

SCATTERING_RANGE_DB = 35
AMBIGUITY_RANGE_DB = 50


def _around(places: Any, is_lit: Any) -> tuple[float, float]:
    low, high = places[is_lit][[0, -1]]
    margin = (high - low) / 3 + places[1] - places[0]
    return max(low - margin, places[0]), min(high + margin, places[-1])


def _draw_map(axes: Any, x: Any, y: Any, levels_db: Any, range_db: float) -> Any:
    shown = np.maximum(levels_db.T, -range_db)
    return axes.pcolormesh(x, y, shown, vmin=-range_db, vmax=0, shading="gouraud", rasterized=True)


def scattering_figure(paths: Sequence[Path], style: Style) -> Any:
    figure = new_figure(COLUMN[0] * len(paths))
    for axes, path in zip(figure.subplots(1, len(paths), squeeze=False)[0], paths):
        found = scattering(path)
        levels = 10 * np.log10(found.power / found.power.max() + 1e-12)
        x, y = found.delays_s * 1e6, found.dopplers_hz / 1e3
        image = _draw_map(axes, x, y, levels, SCATTERING_RANGE_DB)
        figure.colorbar(image, ax=axes, label="power (dB)")
        is_lit = levels > -SCATTERING_RANGE_DB
        axes.set(xlim=_around(x, is_lit.any(axis=1)), ylim=_around(y, is_lit.any(axis=0)))
        axes.set(xlabel="delay from the mean (µs)", ylabel="Doppler shift from the mean (kHz)")
        spreads = f"{found.delay_spread_s * 1e9:.0f} ns and {found.doppler_spread_hz:.0f} Hz"
        title = f"{path.name}, {found.frames} frames: RMS spreads {spreads}"
        set_label(axes.set_title("title"), title, 36)
    return finish(figure, style)


def ambiguity_figure(
    functions: Sequence[Ambiguity], labels: Sequence[str], style: Style, notes: Iterable[str]
) -> Any:
    """A map for each, over the cuts of all through the peak."""
    count = len(functions)
    figure = new_figure(COLUMN[0] * min(2, max(1, count / 1.5)) + 1.5 * max(0, count - 4), 4.2)
    grid = figure.add_gridspec(2, 2 * count)
    maps = [figure.add_subplot(grid[0, 2 * k : 2 * k + 2]) for k in range(count)]
    cuts = figure.add_subplot(grid[1, :count]), figure.add_subplot(grid[1, count:])
    labels = labels if style.labels is None else style.labels
    for axes, found, label, look in zip(maps, functions, labels, line_styles(markers=False)):
        image = _draw_map(axes, found.delays, found.dopplers, found.power_db, AMBIGUITY_RANGE_DB)
        axes.set(xlabel="delay (bins)", ylabel="Doppler shift (bins)" * (axes is maps[0]))
        set_label(axes.set_title("title"), label, 30)
        if axes is not maps[0]:
            axes.sharex(maps[0])
            axes.sharey(maps[0])
        cuts[0].plot(found.delays, found.delay_cut_db, label=label, **look)
        cuts[1].plot(found.dopplers, found.doppler_cut_db, **look)
    figure.colorbar(image, ax=maps, label="|A|² (dB)")
    for axes, name, other in zip(cuts, ("delay", "Doppler shift"), ("Doppler shift", "delay")):
        axes.set(xlabel=f"{name} (bins)", title=f"at zero {other}", ylim=(-AMBIGUITY_RANGE_DB, 3))
        axes.grid(alpha=0.25, linewidth=0.5)
    cuts[0].set_ylabel("|A|² (dB)")
    return finish(figure, style, notes, cuts[0] if count > 1 or style.labels else None, 0)
