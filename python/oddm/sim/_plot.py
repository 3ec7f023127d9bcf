# SPDX-License-Identifier: GPL-3.0-or-later
"""BER curves as pictures."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..io import _output, _pipes
from ._experiment import OPTIONS
from ._labels import set_label, without_glyph_warnings
from ._own_parts import HASH_COLUMNS
from ._results import Result, settings_of

FORMATS = (".png", ".pdf", ".svg")
MARKERS = "osD^<>P*X"
NAMING = ("scheme", "detector", "channel")
NOT_NAMING = ("label", "min_frames", "min_frame_errors", "max_frames", "cp_len", "early_stop")
OF_ONE_WAVEFORM = ("waveform", "pulse", "pilot_taps", "ofdm_pilots")


def check_plot_path(path: Path, force: bool) -> None:
    if path == _pipes.STDOUT:
        _pipes.refuse_terminal("a PNG file on standard output")
    elif path.suffix.lower() not in FORMATS:
        raise ValueError(f"{path}: a plot's name must end in {', '.join(FORMATS)}")
    _output.check_free(path, force)


def new_figure(width: float = 6.4, height: float = 4.6) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ValueError(f"plots need Matplotlib ({error}); install python3-matplotlib") from None
    return Figure((width, height), dpi=120, layout="constrained")


def save_figure(figure: Any, path: Path, title: str = "gr-oddm") -> None:
    with _output.replacing(path) as scratch, without_glyph_warnings():
        figure.savefig(scratch, format=path.suffix[1:].lower() or "png", metadata={"Title": title})


def draw_curve(axes: Any, result: Result, label: str, **style: Any) -> None:
    """Points with their 95% intervals. Where no error was seen, a triangle at the upper limit."""
    points = sorted((p for p in result.points if p.counts.frames), key=lambda p: p.ebn0_db)
    seen = [p for p in points if p.counts.bit_errors]
    clean = [p for p in points if not p.counts.bit_errors]
    x = [p.ebn0_db for p in seen]
    (line,) = axes.plot(
        x, [p.counts.ber for p in seen], label=label, **{"markersize": 4, "linewidth": 1.3, **style}
    )
    lows, highs = ([p.counts.ber_interval[end] for p in seen] for end in (0, 1))
    axes.vlines(x, lows, highs, color=line.get_color(), linewidth=0.8)
    axes.plot(
        [p.ebn0_db for p in clean],
        [p.counts.ber_interval[1] for p in clean],
        "v",
        color=line.get_color(),
        fillstyle="none",
    )


def finish_axes(axes: Any, results: Iterable[Result]) -> None:
    axes.set(xlabel="Eb/N0 (dB)", ylabel="BER", yscale="log")
    rates = [p.counts.ber for result in results for p in result.points if p.counts.bit_errors]
    if rates:  # the lower limit of a point with few errors would dwarf the curves
        axes.set_ylim(bottom=max(axes.get_ylim()[0], min(rates) / 10))
    axes.grid(True, which="both", alpha=0.25)
    # A legend would skip a label that starts with "_", and typeset one that holds "$".
    lines = [line for line in axes.get_lines() if not line.get_label().startswith("_child")]
    legend = axes.legend(lines, ["label"] * len(lines), fontsize=8, loc="lower left")
    for text, line in zip(legend.get_texts(), lines):
        set_label(text, line.get_label())
    legend.set_in_layout(False)  # or a large one would squeeze the axes to nothing


def _labels(results: Sequence[Result]) -> list[str]:
    """Each curve's own label, or else the settings that tell it from the others."""
    settings = [settings_of(result.experiment) for result in results]
    return [s["label"] or _label(s, settings) for s in settings]


def _label(own: dict[str, Any], settings: Sequence[dict[str, Any]]) -> str:
    parts = []
    for name in NAMING:
        text, column = "own profile" if own[name].startswith("{") else own[name], HASH_COLUMNS[name]
        if len({s.get(column) for s in settings if str(s[name]) == own[name]}) > 1:
            text += f" ({own.get(column, '')[:6]})"  # versions of one plug-in
        parts.append("" if name == "detector" and own["waveform"] == "ofdm" else text)
    if {s["waveform"] for s in settings} != {"oddm"}:
        parts.insert(0, own["waveform"].upper())
    kin = [s for s in settings if s["waveform"] == own["waveform"]]
    for name in (name for name in OPTIONS if name not in ("ebn0", *NAMING, *NOT_NAMING)):
        others = kin if name in OF_ONE_WAVEFORM else settings
        if own[name] is not None and len({s[name] for s in others}) > 1:
            parts.append(f"{name}={own[name]}")
    return ", ".join(filter(None, parts))


def ber_figure(results: Sequence[Result]) -> Any:
    if not results or not all(isinstance(result, Result) for result in results):
        raise ValueError("results must be one or more oddm.sim.Result")
    figure = new_figure()
    axes = figure.subplots()
    for result, label, marker in zip(results, _labels(results), itertools.cycle(MARKERS)):
        draw_curve(axes, result, label, marker=marker)
    finish_axes(axes, results)
    return figure


def plot(
    results: Result | Iterable[Result],
    path: str | os.PathLike[str] | None = None,
    *,
    force: bool = False,
) -> Any:
    """Overlays BER curves, and returns the Matplotlib figure.

    It is saved to `path`, a PNG, PDF or SVG file, which must be new unless `force`.
    """
    if path is not None:
        check_plot_path(Path(path), force)
    figure = ber_figure([results] if isinstance(results, Result) else list(results))
    if path is not None:
        save_figure(figure, Path(path))
    return figure
