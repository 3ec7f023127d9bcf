# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves of BER, packet loss, throughput or NMSE, against SNR or against an option."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .. import _checks
from ..sim._experiment import option_named
from ..sim._logs import Log
from ..sim._options import NUMERIC, POINTS
from ..sim._points import Point, Result, against_snr
from ..sim._results import settings_of
from . import _measured
from ._figure import COLUMN, Style, check_plot_path, finish, line_styles, new_figure, save_figure
from ._legends import QUANTITIES, UNNAMED, chosen_options, labels_of, notes_on, worded
from ._lines import Line, draw_line, set_rate_axis, value_of

Y_LABELS = {"ber": "BER", "fer": "FER", "nmse": "NMSE (dB)", "throughput": "throughput (Mbit/s)"}
Y_SYNONYMS = {"nmse_db": "nmse", "loss": "fer", "throughput_bps": "throughput"}
EBN0 = "$E_b/N_0$ (dB)"


def line_of(result: Result, label: str, quantity: str = "ber") -> Line:
    points = sorted((p for p in result.points if p.counts.frames), key=lambda p: p.ebn0_db)
    return Line(label, [value_of(p._swept_db, p, quantity) for p in points])


def _lines_against(key: str, results: Sequence[Result], quantity: str) -> list[Line]:
    """A line for each point's Eb/N0 or SNR, and for each setting of the other options."""
    groups: dict[Any, list[tuple[Any, Point]]] = {}
    firsts: dict[str, Result] = {}
    for result in results:
        own = settings_of(result.experiment)
        if own[key] is None:
            raise ValueError(f"a curve has no {key}, so it cannot be drawn against that")
        left_out = {key, f"{key}_sha256", *chosen_options(result), *UNNAMED} - {"label"}
        left_out |= {"imports_sha256"} | ({"estimate"} if key == "estimator" else set())
        rest = repr({name: own[name] for name in own if name not in left_out})
        firsts.setdefault(rest, result)
        x = own[key] * QUANTITIES.get(key, (1,))[-1] if key in NUMERIC else worded(key, own[key])
        for point in result.points:
            if point.counts.frames:
                groups.setdefault((rest, point._swept_db), []).append((x, point))
    if len({x for values in groups.values() for x, _ in values}) < 2:
        raise ValueError(
            f"the curves have only one value of {key}; make them with --vary {key}=A,B"
        )
    labels = dict(zip(firsts, labels_of(list(firsts.values()), apart_from=(key,))))
    lines = []
    for (rest, level_db), values in groups.items():
        level = f"{'Eb/N0' if values[0][1].snr_db is None else 'SNR'} {level_db:g} dB"
        values = sorted(values, key=lambda value: value[0]) if key in NUMERIC else values
        drawn = [value_of(x, point, quantity) for x, point in values]
        label = ", ".join(filter(None, [labels[rest], level]))
        lines.append(Line(label, drawn, {} if key in NUMERIC else {"linestyle": "none"}))
    return lines


def _flattened(curves: Any) -> list[Any]:
    if isinstance(curves, Iterable) and not isinstance(curves, str):
        return [curve for part in curves for curve in _flattened(part)]
    return [curves]


def quantities_of(y: str | None, loss: bool, are_packets: bool) -> list[str]:
    """One for each panel."""
    if y is None:
        return ["fer", "throughput"] if loss or are_packets else ["ber"]
    quantity = _checks.choice("y", Y_SYNONYMS.get(y, y), Y_LABELS)
    if loss:
        raise ValueError("loss and y both choose what is drawn; give only one of them")
    if quantity == "ber" and are_packets:
        raise ValueError("packets are delivered whole or lost, and so have no BER; use y=fer")
    return [quantity]


def axis_key(x: str | None, varied: Sequence[str], points: int) -> str | None:
    """None stands for Eb/N0 or SNR. Curves of one point go against their first varied number."""
    if x is None:
        return next((key for key in varied if key in NUMERIC and points == 1), None)
    return None if (key := option_named(x)) in POINTS else key


def curves_figure(
    curves: Any, style: Style, loss: bool = False, x: str | None = None, y: str | None = None
) -> Any:
    curves = _flattened(curves)
    results = [curve for curve in curves if isinstance(curve, Result)]
    logs = [curve for curve in curves if isinstance(curve, Log)]
    if not curves or len(results) + len(logs) < len(curves):
        raise ValueError("results must be one or more oddm.sim.Result or oddm.sim.Log")
    are_packets = any(result.experiment._sends_packets for result in results)
    quantities = quantities_of(y, loss, are_packets)
    shared = [
        k for k in (results[0].varied if results else ()) if all(k in r.varied for r in results)
    ]
    shared = [
        k for k in shared if len({settings_of(r.experiment)[k] for r in results}) > 1 and not logs
    ]
    shared = [k for k in shared if all(settings_of(r.experiment)[k] is not None for r in results)]
    key = axis_key(x, shared, max((len(result.points) for result in results), default=0))
    if logs and (key or quantities == ["nmse"]):
        raise ValueError(f"{logs[0].name} is a measurement, which has no {key or 'NMSE'}")
    if quantities == ["nmse"] and not all(any(p.tap_energies for p in r.points) for r in results):
        results = [result for result in results if any(p.tap_energies for p in result.points)]
        if not results:
            raise ValueError("no curve has an NMSE; it needs estimate or estimator")
    over_snr = bool(logs) or any(result.experiment.snr is not None for result in results)
    over_snr |= "throughput" in quantities or (x is not None and option_named(x) == "snr")
    if x is not None and option_named(x) == "ebn0" and over_snr:
        raise ValueError("these curves are drawn against SNR; give no x")
    results = [against_snr(result) for result in results] if over_snr else results
    figure = new_figure(COLUMN[0] * len(quantities))
    for axes, quantity in zip(figure.subplots(1, len(quantities), squeeze=False)[0], quantities):
        if key:
            lines = _lines_against(key, results, quantity)
        else:
            lines = [line_of(*named, quantity) for named in zip(results, labels_of(results))]
        lines += [line for log in logs for line in _measured.lines_of(log, quantity)]
        for line, look in zip(lines, line_styles()):
            draw_line(axes, line, **look)
        is_loss = quantity == "fer" and (are_packets or logs)
        swept = QUANTITIES.get(key, (key,))[0] if key else "SNR (dB)" if over_snr else EBN0
        axes.set(xlabel=swept, ylabel="packet loss" if is_loss else Y_LABELS[quantity])
        if quantity in ("ber", "fer"):
            set_rate_axis(axes)
        elif quantity == "throughput":
            axes.set_ylim(0, None)
        axes.grid(True, which="both", alpha=0.25, linewidth=0.5)
    notes = list(notes_on(results))
    notes += [note for log in logs if quantities == ["ber"] for note in _measured.loss_notes(log)]
    return finish(figure, style, notes, figure.axes[0])


def plot(
    results: Result | Log | Iterable[Any],
    path: str | os.PathLike[str] | None = None,
    *,
    force: bool = False,
    loss: bool = False,
    x: str | None = None,
    y: str | None = None,
    size: Sequence[float] | None = None,
    xlim: Sequence[float] | None = None,
    ylim: Sequence[float] | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    title: str | None = None,
    labels: Sequence[str] | None = None,
    notes: bool = True,
) -> Any:
    """Overlays simulated and measured curves, and returns the Matplotlib figure.

    They are against SNR if any was swept over it, or against the option that `x` names. `y` is
    "ber", "fer", "nmse" or "throughput". With `loss`, or if any is of the radio's packets, it
    shows the frames lost beside the throughput.

    `size` is in inches, and a column wide unless given. `notes` say what makes the curves unequal.
    It is saved to `path`, a PNG, PDF or SVG file, which must be new unless `force`.
    """
    if path is not None:
        check_plot_path(Path(path), force)
    style = Style(size, xlim, ylim, xlabel, ylabel, title, labels, notes)
    figure = curves_figure(results, style, loss, x, y)
    if path is not None:
        save_figure(figure, Path(path))
    return figure
