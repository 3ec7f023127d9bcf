# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm spectrum and oddm papr."""

from __future__ import annotations

import argparse
import csv
import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import analysis, sim
from ..io import _output
from ..phy._tables import WAVEFORMS
from ..plots._curves import check_plot_path, new_figure, save_figure
from ..plots._labels import set_label
from ..sim._options import OPTIONS
from ._ber import add_force, add_option, given
from ._console import StatusLine, number, say

OF_THE_GRID = ("pilot_taps", "pulse", "rolloff", "half_span")
OF_OFDM = ("ofdm_spacing_hz", "ofdm_pilots")
OF_ALL = ("m", "n", "spacing_hz", "channel", "cp_len", "estimate", "sps", "seed")


def add_options(parser: argparse.ArgumentParser) -> None:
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
        help=f"one or more of {','.join(WAVEFORMS)} (default: all)",
    )
    parser.add_argument(
        "--scheme", action="append", help="as for oddm ber; repeat it for more (default: hmim-2.5)"
    )
    parser.add_argument("--frames", type=number, metavar="N", help="of random data, for each curve")
    add_force(parser)
    group = parser.add_argument_group("the frame; the channel only sizes its prefix and pilots")
    for name in (*OF_ALL, *OF_THE_GRID, *OF_OFDM):
        add_option(group, name)


def _experiments(args: argparse.Namespace) -> list[sim.Experiment]:
    waveforms = ",".join(args.waveform or WAVEFORMS).lower().replace(" ", "").split(",")
    schemes = args.scheme or [OPTIONS["scheme"].default]
    return [
        sim.Experiment(
            waveform=waveform,
            scheme=scheme,
            **given(args, (*OF_ALL, *(OF_OFDM if waveform == "ofdm" else OF_THE_GRID))),
        )
        for waveform, scheme in dict.fromkeys(itertools.product(waveforms, schemes))
    ]


def _draw(
    args: argparse.Namespace,
    measure: Callable[..., Any],
    summary: Callable[[sim.Experiment, Any], str],
    x_scale: float,
    **axes_style: Any,
) -> int:
    experiments, data = _experiments(args), args.out.with_suffix(".csv")
    check_plot_path(args.out, args.force)
    _output.check_free(data, force=True)
    if data.exists() and not (args.force and data.read_bytes().startswith(b"waveform,scheme,")):
        way_out = (
            "use --force" if not args.force else "it is not a plot's data, so use another name"
        )
        raise ValueError(f"{data} exists; {way_out}")
    figure, rows, labels = new_figure(), [], []
    axes = figure.subplots()
    with StatusLine() as status:
        for e in experiments:
            labels.append(f"{e.waveform.upper()}, {e.scheme}")
            status.show(f"curve {len(labels)}/{len(experiments)}")
            x, y = curve = measure(e, **given(args, ("frames",)))
            axes.plot(x * x_scale, y, linewidth=1.2, label="label")
            rows += [(e.waveform, e.scheme, f"{a:.7g}", f"{b:.5g}") for a, b in zip(x, y)]
            status.clear()
            print(f"{_output.printable(labels[-1])}: {summary(e, curve)}", flush=True)
    axes.set(**axes_style)
    axes.grid(True, which="both", alpha=0.25)
    for text, label in zip(axes.legend(fontsize=8).get_texts(), labels):
        set_label(text, label)
    save_figure(figure, args.out)
    with (
        _output.replacing(data) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        csv.writer(file, lineterminator="\n").writerows(
            [("waveform", "scheme", *curve._fields), *rows]
        )
    say(f"wrote {args.out} and {data}")
    return 0


def _leakage(experiment: sim.Experiment, curve: analysis.Spectrum) -> str:
    rate = experiment.m * experiment.spacing_hz
    bands, power = abs(curve.frequency_hz) / rate, 10 ** (curve.psd_db / 10)
    if bands.max() <= 0.625:
        return "with no pulse, its spectrum repeats beyond the symbol rate"
    # Channels 1.25 symbol rates wide just hold the default pulse.
    own, adjacent = power[bands <= 0.625].sum(), power[(bands > 0.625) & (bands <= 1.875)].sum() / 2
    return f"ACLR {10 * np.log10(own / adjacent):.1f} dB between channels of {1.25e-6 * rate:g} MHz"


def run_spectrum(args: argparse.Namespace) -> int:
    style = {
        "xlabel": "frequency (MHz)",
        "ylabel": "power spectral density (dB)",
        "ylim": (-90, 10),
    }
    return _draw(args, analysis.spectrum, _leakage, 1e-6, **style)


def run_papr(args: argparse.Namespace) -> int:
    def summary(_: sim.Experiment, curve: analysis.Papr) -> str:
        median, rare = np.quantile(curve.papr_db, [0.5, 0.99])
        text = f"PAPR {median:.2f} dB at the median of {len(curve.papr_db)} frames"
        return text + (f", and above {rare:.2f} dB in 1%" if len(curve.papr_db) >= 500 else "")

    style = {"xlabel": "PAPR of a frame (dB)", "ylabel": "CCDF", "yscale": "log"}
    return _draw(args, analysis.papr, summary, 1, **style)
