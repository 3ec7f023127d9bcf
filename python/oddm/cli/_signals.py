# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm spectrum, oddm papr and oddm ambiguity."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import analysis, sim
from ..analysis import _ambiguity, _signals
from ..analysis._cautions import caution
from ..io import _output
from ..phy._tables import WAVEFORMS
from ..plots._signals import data_path, save_signals
from ..sim._options import OPTIONS
from ._ber import add_option, given
from ._console import StatusLine, number, say
from ._figures import add_figure_options, add_force, style_of

OF_THE_GRID = ("pilot_taps", "pulse", "rolloff", "half_span", "estimator", "pilot_db")
OF_OFDM = ("ofdm_spacing_hz", "ofdm_pilots")
OF_ALL = (
    "m",
    "n",
    "spacing_hz",
    "channel",
    "cp_len",
    "estimate",
    "sps",
    "seed",
    "afdm_c1",
    "afdm_c2",
)
USUAL_WAVEFORMS = "oddm,otfs,ofdm"


def add_options(parser: argparse.ArgumentParser, waveforms: str = USUAL_WAVEFORMS) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="a PNG, PDF or SVG file; its data goes beside it, as CSV",
    )
    parser.add_argument(
        "--waveform",
        action="append",
        metavar="LIST",
        help=f"one or more of {','.join(WAVEFORMS)}, or FILE.py:CLASS (default: {waveforms})",
    )
    parser.add_argument(
        "--scheme", action="append", help="as for oddm ber; repeat it for more (default: hmim-2.5)"
    )
    parser.add_argument("--frames", type=number, metavar="N", help="of random data, for each curve")
    add_force(parser)
    group = parser.add_argument_group("the frame; the channel only sizes its prefix and pilots")
    for name in (*OF_ALL, *OF_THE_GRID, *OF_OFDM):
        add_option(group, name)
    add_figure_options(parser, of_curves=False)


def add_ambiguity_options(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Without --frames, it is the function of one symbol's pulse."
    add_options(parser, "oddm")
    for name in ("delay", "doppler"):
        parser.add_argument(
            f"--max-{name}", type=number, metavar="BINS", help="to each side (default: 8)"
        )


def _experiments(args: argparse.Namespace, usual: str) -> list[sim.Experiment]:
    names = [name.strip() for name in ",".join(args.waveform or [usual]).split(",")]
    experiments = (
        sim.Experiment(
            waveform=name,
            scheme=scheme,
            **given(args, (*OF_ALL, *(OF_OFDM if name.lower() == "ofdm" else OF_THE_GRID))),
        )
        for name, scheme in itertools.product(names, args.scheme or [OPTIONS["scheme"].default])
    )
    return list(dict.fromkeys(experiments))


def _draw(
    args: argparse.Namespace,
    measure: Callable[..., Any],
    summary: Callable[[sim.Experiment, Any], str],
    least_sps: int,
    usual: str = USUAL_WAVEFORMS,
) -> int:
    experiments, style, curves = _experiments(args, usual), style_of(args), list[Any]()
    data = data_path(args.out, args.force)
    options = given(args, ("scheme", *OF_ALL, *OF_THE_GRID, *OF_OFDM))
    caution(experiments, options, args.command, least_sps, bool(args.frames))
    with StatusLine() as status:
        for e in experiments:
            status.show(f"curve {len(curves) + 1}/{len(experiments)}")
            curves.append(measure(e, **given(args, ("frames", "max_delay", "max_doppler"))))
            status.clear()
            name = str(e.waveform) if "waveform" in e._own_parts else str(e.waveform).upper()
            print(_output.printable(f"{name}, {e.scheme}: {summary(e, curves[-1])}"), flush=True)
    save_signals(experiments, curves, args.out, style)
    say(f"wrote {args.out} and {data}")
    return 0


def run_spectrum(args: argparse.Namespace) -> int:
    def summary(e: sim.Experiment, curve: analysis.Spectrum) -> str:
        if (ratio := _signals.aclr_db(curve, rate := e.m * e.spacing_hz)) is None:
            return "with no pulse, its spectrum repeats beyond the symbol rate"
        return f"ACLR {ratio:.1f} dB between channels of {_signals.CHANNEL * rate / 1e6:g} MHz"

    return _draw(args, analysis.spectrum, summary, _signals.SPECTRUM_SPS)


def run_papr(args: argparse.Namespace) -> int:
    def summary(_: sim.Experiment, curve: analysis.Papr) -> str:
        median, rare = np.quantile(curve.papr_db, [0.5, 0.99])
        text = f"PAPR {median:.2f} dB at the median of {len(curve.papr_db)} frames"
        return text + (f", and above {rare:.2f} dB in 1%" if len(curve.papr_db) >= 500 else "")

    return _draw(args, analysis.papr, summary, _signals.PAPR_SPS)


def run_ambiguity(args: argparse.Namespace) -> int:
    def summary(_: sim.Experiment, found: analysis.Ambiguity) -> str:
        return f"at most {found.largest_on_grid_db:.1f} dB at the other whole delays and shifts"

    return _draw(args, analysis.ambiguity, summary, _ambiguity.FINE, "oddm")
