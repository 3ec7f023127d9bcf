# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves of BER, or of packet loss and throughput, as pictures."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..io import _output, _pipes
from ..sim._options import OPTIONS, POINTS
from ..sim._own_parts import HASH_COLUMNS
from ..sim._points import Point, Result, against_snr
from ..sim._results import settings_of
from ._labels import set_label, without_glyph_warnings
from ._measured import Log, draw_logs

FORMATS = (".png", ".pdf", ".svg")
MARKERS = "osD^<>P*X"
LINE = {"markersize": 4, "linewidth": 1.3}
NAMING = ("scheme", "detector", "channel")
NOT_NAMING = ("label", "min_frames", "min_frame_errors", "max_frames", "cp_len", "early_stop")
OF_ONE_WAVEFORM = ("waveform", "pulse", "pilot_taps", "ofdm_pilots", "cfo_hz")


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


def _rate(point: Point, loss: bool) -> tuple[float, float, float]:
    counts = point.counts
    return (counts.fer, *counts.fer_interval) if loss else (counts.ber, *counts.ber_interval)


def _started(result: Result) -> list[Point]:
    return sorted((p for p in result.points if p.counts.frames), key=lambda p: p.ebn0_db)


def draw_curve(axes: Any, result: Result, label: str, loss: bool = False, **style: Any) -> None:
    """Points with their 95% intervals. Where no error was seen, a triangle at the upper limit."""
    seen = [p for p in _started(result) if p.counts.bit_errors]
    clean = [p for p in _started(result) if not p.counts.bit_errors]
    x = [p._swept_db for p in seen]
    rates, lows, highs = ([_rate(p, loss)[part] for p in seen] for part in range(3))
    (line,) = axes.plot(x, rates, label=label, **LINE | style)
    axes.vlines(x, lows, highs, color=line.get_color(), linewidth=0.8)
    axes.plot(
        [p._swept_db for p in clean],
        [_rate(p, loss)[2] for p in clean],
        "v",
        color=line.get_color(),
        fillstyle="none",
    )


def finish_axes(
    axes: Any, results: Iterable[Result], loss: bool = False, measured: list[float] | None = None
) -> None:
    """`measured` has the rates that were drawn from logs, if there are any logs."""
    points = [point for result in results for point in result.points]
    lost = (
        "packet loss"
        if measured is not None or any(p.whole_packets for p in points)
        else "frame error rate"
    )
    swept = "SNR" if measured is not None or any(p.snr_db is not None for p in points) else "Eb/N0"
    axes.set(xlabel=f"{swept} (dB)", ylabel=lost if loss else "BER", yscale="log")
    rates = [_rate(p, loss)[0] for p in points if p.counts.bit_errors] + (measured or [])
    if rates:  # the lower limit of a point with few errors would dwarf the curves
        axes.set_ylim(bottom=max(axes.get_ylim()[0], min(rates) / 10))
    if measured:  # room for the legend, whose lines are long
        axes.set_ylim(bottom=min(rates) / 10)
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


def _mode(own: dict[str, Any]) -> str:
    if own["waveform"] == "ofdm":
        return f"{own['ofdm_scheme']}, {own['ofdm_spacing_hz'] / 1e3:g} kHz"
    if own["mcs"] is not None:
        return f"MCS {own['mcs']}"
    return f"format {own['air_format']}, {own['scheme']}, code {own['code']}"


def _label(own: dict[str, Any], settings: Sequence[dict[str, Any]]) -> str:
    parts, told = [], [*POINTS, *NAMING, *NOT_NAMING]
    kin = [s for s in settings if s["waveform"] == own["waveform"]]
    if own["packet_bytes"] is not None:  # each link has its own scheme and code
        told += ["mcs", "air_format", "code", "ofdm_scheme", "ofdm_spacing_hz"]
        own = own | {"scheme": _mode(own)}
    for name in NAMING:
        text, column = "own profile" if own[name].startswith("{") else own[name], HASH_COLUMNS[name]
        if len({s.get(column) for s in settings if str(s[name]) == own[name]}) > 1:
            text += f" ({own.get(column, '')[:6]})"  # versions of one plug-in
        parts.append("" if name == "detector" and own["waveform"] == "ofdm" else text)
    if {s["waveform"] for s in settings} != {"oddm"}:
        parts.insert(0, own["waveform"].upper())
    for name in (name for name in OPTIONS if name not in told):
        others = kin if name in OF_ONE_WAVEFORM else settings
        if own[name] is not None and len({s[name] for s in others}) > 1:
            parts.append(f"{name}={own[name]}")
    return ", ".join(filter(None, parts))


def _draw_throughput(axes: Any, results: Sequence[Result]) -> None:
    for result, marker in zip(results, itertools.cycle(MARKERS)):
        points = _started(result)
        rates = [p.throughput_bps / 1e6 for p in points]
        axes.plot([p.snr_db for p in points], rates, marker=marker, **LINE)
    axes.set(xlabel="SNR (dB)", ylabel="throughput (Mbit/s)")
    axes.grid(True, alpha=0.25)


def ber_figure(results: Sequence[Result], loss: bool = False, logs: Sequence[Log] = ()) -> Any:
    if not (results or logs) or not all(isinstance(result, Result) for result in results):
        raise ValueError("results must be one or more oddm.sim.Result")
    loss = loss or any(result.experiment._sends_packets for result in results)
    if loss or logs or any(result.experiment.snr is not None for result in results):
        results = [against_snr(result) for result in results]
    figure = new_figure(6.4 * (1 + loss))
    axes, *beside = figure.subplots(1, 1 + loss, squeeze=False)[0]
    for result, label, marker in zip(results, _labels(results), itertools.cycle(MARKERS)):
        draw_curve(axes, result, label, loss, marker=marker)
    if loss:
        _draw_throughput(beside[0], results)
    measured = draw_logs(axes, beside[0] if loss else None, logs) if logs else None
    finish_axes(axes, results, loss, measured)
    if loss:
        beside[0].set_ylim(0, None)
    return figure


def plot(
    results: Result | Iterable[Result],
    path: str | os.PathLike[str] | None = None,
    *,
    force: bool = False,
    loss: bool = False,
) -> Any:
    """Overlays BER curves, and returns the Matplotlib figure.

    They are against SNR if any was swept over it. With `loss`, or if any is of the radio's
    packets, it shows the frames lost and the throughput instead.

    It is saved to `path`, a PNG, PDF or SVG file, which must be new unless `force`.
    """
    if path is not None:
        check_plot_path(Path(path), force)
    figure = ber_figure([results] if isinstance(results, Result) else list(results), loss)
    if path is not None:
        save_figure(figure, Path(path))
    return figure
