# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the paper's figures. Each function gives a figure and the rows of its data."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import analysis, sim
from ..analysis import _paper as paper
from ..analysis._paper import (
    ML_CURVES,
    ML_SCHEME,
    RHO_CASES,
    RHO_EBN0_DB,
    RHOS,
    TABLE_I,
    Curve,
    Results,
)
from ..io import _output
from ..phy._schemes import Hmim, Scheme
from ..phy._waveform import Frame
from ._curves import EBN0, line_of
from ._figure import (
    COLOURS,
    add_legend,
    check_plot_path,
    line_styles,
    new_figure,
    save_data,
    save_figure,
    set_fonts,
)
from ._legends import named
from ._lines import Line, draw_line, rate_of, set_rate_axis

Drawn = tuple[Any, list[dict[str, Any]]]
# These have more curves and titles than a column holds.
PANEL = 4.6, 3.5
PAGE = 7.2, 3.5


def _by_efficiency(scheme: str) -> dict[str, Any]:
    place = (2, 2.5, 3).index(Scheme.named(scheme).spectral_efficiency)
    return {"color": COLOURS[place], "marker": "osD"[place]}


def _panel(
    axes: Any,
    results: Results,
    curves: Sequence[Curve],
    title: str,
    style: Callable[[Curve], dict[str, Any]],
) -> list[dict[str, Any]]:
    for curve, usual in zip(curves, line_styles()):
        look = usual | style(curve)
        draw_line(axes, line_of(results[curve], look.pop("label")), **look)
    axes.set(xlabel=EBN0, ylabel="BER")
    set_rate_axis(axes)
    axes.grid(True, which="both", alpha=0.25, linewidth=0.5)
    add_legend(axes)
    axes.set_title(title)
    return [
        curve._asdict() | _figures_of(point) for curve in curves for point in results[curve].points
    ]


def _figures_of(point: sim.Point) -> dict[str, Any]:
    return {
        k: v
        for k, v in point.record().items()
        if k in ("ebn0_db", "frames", "frame_errors", "ber", "ber_low", "ber_high")
    }


def constellation(_: Results) -> Drawn:
    figure, points = new_figure(3.5, 3.3), Hmim(4, 4, 4, 2.0).points
    axes = figure.subplots()
    for mode, (column, marker) in enumerate(zip(points.T, "osD^")):
        axes.plot(column.real, column.imag, marker, label=f"mode {mode:02b}")
    for symbol, centre in enumerate(points.mean(axis=1)):
        axes.text(centre.real, centre.imag, f"{symbol:02b}", ha="center", va="center")
    for name, a, b in (
        ("$d_1$", points[1, 3], points[3, 1]),
        ("$d_2$", points[3, 1], points[3, 3]),
    ):
        axes.annotate(
            "",
            (a.real, a.imag),
            (b.real, b.imag),
            arrowprops={"arrowstyle": "<->", "shrinkA": 5, "shrinkB": 5},
        )
        axes.text((a + b).real / 2, a.imag + 0.05, name, ha="center")
    axes.set(
        aspect="equal",
        xlabel="I",
        ylabel="Q",
        xlim=(-1.2, 1.2),
        ylim=(-1.2, 1.2),
        title="Q1 = Q2 = 4, ρ = d1/d2 = 2",
    )
    axes.legend(loc="center", fontsize=7)
    return figure, [
        {"symbol": s, "mode": q, "i": x.real, "q": x.imag} for (s, q), x in np.ndenumerate(points)
    ]


def frame_picture(_: Results) -> Drawn:
    frame, scheme, figure = Frame(8, 16, 0), Hmim(), new_figure(5.2, 3)
    bits = np.random.default_rng(1).integers(2, size=scheme.bits_per_frame(frame))
    found = (
        scheme.estimate(scheme.map(bits), 0.01)
        .symbol_probs.reshape(frame.m, frame.n, -1)
        .argmax(axis=2)
    )
    symbols, modes = np.divmod(found, scheme.q2)
    axes = figure.subplots()
    axes.imshow(modes, cmap="YlGnBu", vmin=0, vmax=4.5)
    for (row, column), symbol in np.ndenumerate(symbols):
        axes.text(column, row, f"{symbol:02b}", ha="center", va="center", fontsize=7)
    axes.vlines(np.arange(0, frame.n, scheme.block_len) - 0.5, -0.5, frame.m - 0.5, "k")
    axes.hlines(np.arange(frame.m) - 0.5, -0.5, frame.n - 0.5, "k")
    axes.set(xlabel="Doppler bin", ylabel="delay row", xticks=range(0, frame.n, scheme.block_len))
    axes.set_title(
        "Blocks of 4 symbols. A block's colour is its mode; a cell shows its symbol's bits."
    )
    return figure, [
        {"delay_row": m, "doppler_bin": n, "symbol": s, "mode": modes[m, n]}
        for (m, n), s in np.ndenumerate(symbols)
    ]


def table_i(_: Results) -> Drawn:
    rows = [
        {
            "spectral_efficiency": Scheme.named(name).spectral_efficiency,
            "scheme": name,
            "parameters": repr(Scheme.named(name)),
        }
        for name in TABLE_I
    ]
    figure = new_figure(6.4, 2.0)
    axes = figure.subplots()
    axes.axis("off")
    cells = [[str(value) for value in row.values()] for row in rows]
    axes.table(
        cells,
        colLabels=["bits a symbol", "name", "parameters"],
        colWidths=[0.2, 0.2, 0.6],
        cellLoc="left",
        bbox=(0, 0, 1, 1),
    )
    return figure, rows


def ml_analysis(results: Results) -> Drawn:
    figure, rows = new_figure(*PAGE), []
    for axes, (curve, (places, about)) in zip(
        figure.subplots(1, 2, sharex=True, sharey=True), ML_CURVES.items()
    ):
        ebn0_db, bounds = [point.ebn0_db for point in results[curve].points], {}
        for name, exact, style in (("bound_printed", False, "--"), ("bound_exact", True, ":")):
            bounds[name] = analysis.union_bound(Frame(2, 2, 1), ML_SCHEME, ebn0_db, places, exact)
            label = f"union bound, {'exact' if exact else 'as printed'}"
            axes.plot(ebn0_db, bounds[name], "k" + style, label=label, linewidth=1)
        axes.set_autoscaley_on(True)
        title = f"paths at {places[0]} and {places[1]}: {about}"
        simulated = _panel(
            axes, results, [curve], title, lambda _: {"label": "ML, simulated", "color": COLOURS[1]}
        )
        rows += [
            row | {name: values[i] for name, values in bounds.items()}
            for i, row in enumerate(simulated)
        ]
    figure.suptitle("M = N = 2, Q1 = Q2 = Nb = 2, ρ = 1.4; paths as (delay, Doppler)", fontsize=8)
    return figure, rows


def rho_simulated(results: Results) -> Drawn:
    figure, rows = new_figure(*PANEL), []
    axes = figure.subplots()
    for ((block_len, detector), ebn0_db), look in zip(RHO_EBN0_DB.items(), line_styles()):
        points = [results[paper.rho_curve(block_len, detector, rho)].points[0] for rho in RHOS]
        values = [rate_of(rho, point.counts, "ber") for rho, point in zip(RHOS, points)]
        draw_line(
            axes, Line(f"{named(detector)}, Nb = {block_len}, {ebn0_db:g} dB", values), **look
        )
        case = {"block_len": block_len, "detector": detector}
        rows += [case | {"rho": rho} | _figures_of(point) for rho, point in zip(RHOS, points)]
    axes.axvline(1.1, color="k", linestyle=":", linewidth=1, label="the paper's ρ")
    axes.set(xlabel="ρ", ylabel="BER", yscale="log")
    axes.set_title("32×32, uniform channel, Q1 = Q2 = 4; the same frames for every ρ")
    axes.grid(True, which="both", alpha=0.25)
    add_legend(axes)
    return figure, rows


def rho_search(_: Results) -> Drawn:
    figure, rows = new_figure(*PANEL), []
    axes = figure.subplots()
    for (frame, scheme, places), look in zip(RHO_CASES, line_styles(markers=False)):
        found = analysis.search_rho(frame, scheme, 30, paper.SEARCHED_RHOS, places)
        label = (
            f"Q1 = Q2 = {scheme.q1}, Nb = {scheme.block_len}: best {found.best:g}"
            f"{' (the edge of the range)' if found.at_edge else ''}, paper {scheme.rho:g}"
        )
        (line,) = axes.plot(found.rhos, found.bounds / found.bounds.min(), label=label, **look)
        axes.plot(found.best, 1, "o", color=line.get_color())
        case = {"m": frame.m, "n": frame.n, "q": scheme.q1, "block_len": scheme.block_len}
        rows += [
            case | {"rho": rho, "bound": bound} for rho, bound in zip(found.rhos, found.bounds)
        ]
    axes.set(xlabel="ρ", ylabel="union bound at 30 dB, over its least value", ylim=(0.98, 1.6))
    axes.grid(alpha=0.25)
    add_legend(axes)
    return figure, rows


def schemes(results: Results) -> Drawn:
    dashes = {"hmim": "-", "im": "--", "qam": ":"}

    def style(curve: Curve) -> dict[str, Any]:
        kind = curve.scheme.partition("-")[0]
        look = {"label": named(curve.scheme), "linestyle": dashes[kind]} | _by_efficiency(
            curve.scheme
        )
        return look | ({"marker": "x" if curve.scheme == "qam-4" else "+"} if kind == "qam" else {})

    figure = new_figure(*PANEL)
    return figure, _panel(
        figure.subplots(),
        results,
        paper.SCHEME_CURVES,
        "32×32, uniform channel, linear MMSE with block-wise ML",
        style,
    )


def sic_mmse(results: Results) -> Drawn:
    def style(curve: Curve) -> dict[str, Any]:
        label = f"{named(curve.detector)}, {named(curve.scheme)}"
        dashes = "--" if curve.detector == "lmmse" else "-"
        return {"label": label, "linestyle": dashes} | _by_efficiency(curve.scheme)

    figure, rows = new_figure(*PAGE), []
    for axes, (size, title) in zip(
        figure.subplots(1, 2, sharex=True, sharey=True),
        (("32x32", "32×32, uniform channel"), ("256x32", "256×32, EVA")),
    ):
        axes.set_autoscaley_on(True)
        rows += _panel(
            axes, results, [c for c in paper.SIZE_CURVES if c.size == size], title, style
        )
    return figure, rows


def detectors(results: Results) -> Drawn:
    figure = new_figure(*PANEL)
    return figure, _panel(
        figure.subplots(),
        results,
        paper.DETECTOR_CURVES,
        "32×32, uniform channel, HMIM 2.5",
        lambda c: {"label": named(c.detector)},
    )


FIGURES: dict[str, Callable[[Results], Drawn]] = {
    "constellation": constellation,
    "frame": frame_picture,
    "table_i": table_i,
    "ml_analysis": ml_analysis,
    "rho_search": rho_search,
    "rho_simulated": rho_simulated,
    "hmim_im_qam": schemes,
    "sic_mmse": sic_mmse,
    "detectors": detectors,
}


def reproduce(
    folder: Path,
    full: bool,
    force: bool,
    progress: Callable[[int, sim.Result], None],
    **workers: Any,
) -> Results:
    """Runs every curve into `folder`/data, then draws. `progress` is given a curve's number."""
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for name in FIGURES:
        check_plot_path(folder / f"{name}.png", force)
        _output.check_free(folder / f"{name}.csv", force)
    results = {
        curve: sim.run(
            paper.experiment_of(curve, full),
            folder / "data" / f"{curve.name}.csv",
            progress=functools.partial(progress, number),
            **workers,
        )
        for number, curve in enumerate(paper.CURVES, 1)
    }
    for name, (figure, rows) in {name: draw(results) for name, draw in FIGURES.items()}.items():
        set_fonts(figure)
        save_figure(figure, folder / f"{name}.png")
        save_data(rows, folder / f"{name}.csv")
    return results
