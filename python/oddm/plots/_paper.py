# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the paper's figures. Each function gives a figure and the rows of its data."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import analysis, sim
from ..analysis._bounds import PLACES
from ..phy._profiles import Profile
from ..phy._schemes import Hmim, Scheme
from ..phy._waveform import Frame
from ._curves import draw_curve, finish_axes, new_figure


class Curve(NamedTuple):
    size: str
    scheme: str
    detector: str

    @property
    def name(self) -> str:
        kind, _, parameters = self.scheme.partition(":")
        scheme = parameters.replace(",", "_") if self.size == "rho" else kind
        return f"{self.size}_{scheme}_{self.detector}"


Results = dict[Curve, sim.Result]
Drawn = tuple[Any, list[dict[str, Any]]]

# The simulated paths lie where the bound's do.
DELAYS, DOPPLERS = zip(*PLACES)
TWO_PATHS = Profile(DELAYS, (0, 0), "symbols", dopplers=DOPPLERS)
# The paper's own model, with two taps. At N = 2 its largest Doppler shift, 0.31 bins, rounds to 0.
TWO_TAPS = Profile((0, 1), (0, 0), "symbols")
ML_SCHEME = Hmim(2, 2, 2, 1.4)
HMIM = ("hmim-2", "hmim-2.5", "hmim-3")
TABLE_I = ("qam-4", "im-2", "hmim-2", "im-2.5", "hmim-2.5", "qam-8", "hmim-3")
# Each of the paper's values of rho, on the smallest frame that holds its blocks and two paths.
RHO_CASES = (
    (Frame(2, 2, 1), Hmim(2, 2, 1, 1.0), PLACES),
    (Frame(2, 2, 1), ML_SCHEME, PLACES),
    (Frame(2, 2, 1), Hmim(4, 4, 2, 1.1), PLACES),
    (Frame(1, 4, 1), Hmim(4, 4, 4, 1.1), PLACES),
)

ML_CURVES = {
    Curve("2x2-model", ML_SCHEME.name, "ml"): (((0, 0), (1, 0)), "the paper's channel model"),
    Curve("2x2", ML_SCHEME.name, "ml"): (PLACES, "full diversity"),
}
RHOS = (0.7, 0.9, 1.0, 1.1, 1.2, 1.3, 1.5, 2.0, 2.5)
# For each block length and detector, where the BER is near 1e-3.
RHO_EBN0_DB = {(2, "sic-mmse"): 13.5, (4, "sic-mmse"): 11.5, (2, "lmmse"): 18.0, (4, "lmmse"): 15.0}


def _rho_curve(block_len: int, detector: str, rho: float) -> Curve:
    return Curve("rho", f"hmim:4,4,{block_len},{rho}", detector)


RHO_CURVES = {_rho_curve(*case, rho): x for case, x in RHO_EBN0_DB.items() for rho in RHOS}
SCHEME_CURVES = [Curve("32x32", scheme, "lmmse") for scheme in TABLE_I]
SIZE_CURVES = [
    Curve(size, scheme, detector)
    for size in ("32x32", "256x32")
    for detector in ("lmmse", "sic-mmse")
    for scheme in HMIM
]
DETECTOR_CURVES = [
    Curve("32x32", "hmim-2.5", d)
    for d in ("lmmse", "hard-sic-mmse", "mrc", "sic-mmse", "auto", "genie")
]
CURVES = list(
    dict.fromkeys([*ML_CURVES, *SCHEME_CURVES, *SIZE_CURVES, *DETECTOR_CURVES, *RHO_CURVES])
)


def ebn0_for(result: sim.Result, ber: float) -> float | None:
    """Where a curve first falls through `ber`, by interpolation of its logarithm."""
    for a, b in itertools.pairwise(result.points):
        if a.counts.ber >= ber > b.counts.ber > 0:
            share = math.log(a.counts.ber / ber) / math.log(a.counts.ber / b.counts.ber)
            return a.ebn0_db + share * (b.ebn0_db - a.ebn0_db)
    return None


def _colour(scheme: str) -> str:
    return {2: "C0", 2.5: "C1", 3: "C2"}[Scheme.named(scheme).spectral_efficiency]


def _panel(
    axes: Any,
    results: Results,
    curves: Sequence[Curve],
    title: str,
    style: Callable[[Curve], dict[str, Any]],
) -> list[dict[str, Any]]:
    for curve in curves:
        draw_curve(axes, results[curve], **style(curve))
    finish_axes(axes, (results[curve] for curve in curves))
    axes.set_title(title, fontsize=10)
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
    figure, points = new_figure(5.4, 4.6), Hmim(4, 4, 4, 2.0).points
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
    axes.legend(loc="center", fontsize=8)
    return figure, [
        {"symbol": s, "mode": q, "i": x.real, "q": x.imag} for (s, q), x in np.ndenumerate(points)
    ]


def frame_picture(_: Results) -> Drawn:
    frame, scheme, figure = Frame(8, 16, 0), Hmim(), new_figure(6.4, 3.6)
    bits = np.random.default_rng(1).integers(2, size=scheme.bits_per_frame(frame))
    found = (
        scheme.estimate(scheme.map(bits), 0.01)
        .symbol_probs.reshape(frame.m, frame.n, -1)
        .argmax(axis=2)
    )
    symbols, modes = np.divmod(found, scheme.q2)
    axes = figure.subplots()
    axes.imshow(modes, cmap="tab10", vmin=0, vmax=10, alpha=0.55)
    for (row, column), symbol in np.ndenumerate(symbols):
        axes.text(column, row, f"{symbol:02b}", ha="center", va="center", fontsize=8)
    axes.vlines(np.arange(0, frame.n, scheme.block_len) - 0.5, -0.5, frame.m - 0.5, "k")
    axes.hlines(np.arange(frame.m) - 0.5, -0.5, frame.n - 0.5, "k")
    axes.set(xlabel="Doppler bin", ylabel="delay row", xticks=range(0, frame.n, scheme.block_len))
    axes.set_title(
        "Blocks of 4 symbols. A block's colour is its mode; a cell shows its symbol's bits.",
        fontsize=9,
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
    figure, rows = new_figure(9.6, 4.6), []
    for axes, (curve, (places, about)) in zip(
        figure.subplots(1, 2, sharex=True, sharey=True), ML_CURVES.items()
    ):
        ebn0_db, bounds = [point.ebn0_db for point in results[curve].points], {}
        for name, exact, style in (("bound_printed", False, "--"), ("bound_exact", True, ":")):
            bounds[name] = analysis.union_bound(Frame(2, 2, 1), ML_SCHEME, ebn0_db, places, exact)
            label = f"union bound, {'exact' if exact else 'as printed'}"
            axes.plot(ebn0_db, bounds[name], "k" + style, label=label)
        axes.set_autoscaley_on(True)
        title = f"paths at {places[0]} and {places[1]}: {about}"
        simulated = _panel(
            axes, results, [curve], title, lambda _: {"label": "ML, simulated", "marker": "o"}
        )
        rows += [
            row | {name: values[i] for name, values in bounds.items()}
            for i, row in enumerate(simulated)
        ]
    figure.suptitle("M = N = 2, Q1 = Q2 = Nb = 2, ρ = 1.4; paths as (delay, Doppler)", fontsize=10)
    return figure, rows


def rho_simulated(results: Results) -> Drawn:
    figure, rows = new_figure(), []
    axes = figure.subplots()
    for ((block_len, detector), ebn0_db), marker in zip(RHO_EBN0_DB.items(), "osD^"):
        points = [results[_rho_curve(block_len, detector, rho)].points[0] for rho in RHOS]
        label = f"Nb = {block_len}, {detector}, {ebn0_db:g} dB"
        (line,) = axes.plot(RHOS, [p.counts.ber for p in points], marker=marker, ms=4, label=label)
        limits = zip(*(point.counts.ber_interval for point in points))
        axes.vlines(RHOS, *limits, color=line.get_color(), linewidth=0.8)
        case = {"block_len": block_len, "detector": detector}
        rows += [case | {"rho": rho} | _figures_of(point) for rho, point in zip(RHOS, points)]
    axes.axvline(1.1, color="k", linestyle=":", linewidth=1, label="the paper's ρ")
    axes.set(xlabel="ρ", ylabel="BER", yscale="log")
    axes.set_title("32×32, uniform channel, Q1 = Q2 = 4; the same frames for every ρ", fontsize=10)
    axes.grid(True, which="both", alpha=0.25)
    axes.legend(fontsize=8)
    return figure, rows


def rho_search(_: Results) -> Drawn:
    figure, rows = new_figure(), []
    axes = figure.subplots()
    for frame, scheme, places in RHO_CASES:
        found = analysis.search_rho(frame, scheme, 30, np.arange(7, 31) / 10, places)
        label = (
            f"Q1 = Q2 = {scheme.q1}, Nb = {scheme.block_len}: best {found.best:g}"
            f"{' (the edge of the range)' if found.at_edge else ''}, paper {scheme.rho:g}"
        )
        (line,) = axes.plot(found.rhos, found.bounds / found.bounds.min(), label=label)
        axes.plot(found.best, 1, "o", color=line.get_color())
        case = {"m": frame.m, "n": frame.n, "q": scheme.q1, "block_len": scheme.block_len}
        rows += [
            case | {"rho": rho, "bound": bound} for rho, bound in zip(found.rhos, found.bounds)
        ]
    axes.set(xlabel="ρ", ylabel="union bound at 30 dB, over its least value", ylim=(0.98, 1.6))
    axes.grid(alpha=0.25)
    axes.legend(fontsize=8)
    return figure, rows


def schemes(results: Results) -> Drawn:
    kinds = {"hmim": ("-", "o"), "im": ("--", "s"), "qam": (":", "x")}

    def style(curve: Curve) -> dict[str, Any]:
        style, marker = kinds[curve.scheme.partition("-")[0]]
        return {
            "label": curve.scheme,
            "color": _colour(curve.scheme),
            "linestyle": style,
            "marker": marker,
            "markersize": 8 if marker == "x" else 4,
        }

    figure = new_figure()
    return figure, _panel(
        figure.subplots(),
        results,
        SCHEME_CURVES,
        "32×32, uniform channel, linear MMSE with block-wise ML",
        style,
    )


def sic_mmse(results: Results) -> Drawn:
    def style(curve: Curve) -> dict[str, Any]:
        style, marker = ("--", "s") if curve.detector == "lmmse" else ("-", "o")
        return {
            "label": f"{curve.scheme}, {curve.detector}",
            "color": _colour(curve.scheme),
            "linestyle": style,
            "marker": marker,
        }

    figure, rows = new_figure(9.6, 4.6), []
    for axes, (size, title) in zip(
        figure.subplots(1, 2, sharex=True, sharey=True),
        (("32x32", "32×32, uniform channel"), ("256x32", "256×32, EVA")),
    ):
        axes.set_autoscaley_on(True)
        rows += _panel(axes, results, [c for c in SIZE_CURVES if c.size == size], title, style)
    return figure, rows


def detectors(results: Results) -> Drawn:
    figure, markers = new_figure(), iter("s^xoD*")
    return figure, _panel(
        figure.subplots(),
        results,
        DETECTOR_CURVES,
        "32×32, uniform channel, hmim-2.5",
        lambda c: {"label": c.detector, "marker": next(markers)},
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
