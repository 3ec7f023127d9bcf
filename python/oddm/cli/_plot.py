# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm plot."""

from __future__ import annotations

import argparse
import warnings

from .. import sim
from ..io._channel_files import is_channel_file
from ..plots._curves import curves_figure
from ..plots._figure import check_plot_path, save_figure
from ..plots._maps import scattering_figure
from ._ber import given, reading
from ._console import input_path, output_path
from ._figures import add_figure_options, add_force, style_of


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "results",
        nargs="+",
        type=input_path,
        help="CSV files from oddm ber --out and oddm rx --measure, or else .npy files from oddm rx "
        "--save-channels",
    )
    parser.add_argument(
        "--out", type=output_path, required=True, metavar="FILE", help="a PNG, PDF or SVG file"
    )
    parser.add_argument(
        "--loss", action="store_true", help="draw frames lost and throughput against SNR, not BER"
    )
    add_force(parser)
    add_figure_options(parser)


def run(args: argparse.Namespace) -> int:
    paths, style = list({path.resolve(): path for path in args.results}.values()), style_of(args)
    if len(paths) < len(args.results):
        warnings.warn("a file is given twice, and is drawn once", stacklevel=1)
    channels = [path for path in paths if is_channel_file(path)]
    if channels and (len(channels) < len(paths) or args.loss or given(args, ("x", "y", "legend"))):
        raise ValueError(f"{channels[0]} gives a scattering function; plot curves apart from it")
    curves = []
    for path in [] if channels else paths:
        with reading(path):
            curves.append(sim.load(path))
    check_plot_path(args.out, args.force)
    if channels:
        save_figure(scattering_figure(channels, style), args.out)
    else:
        save_figure(curves_figure(curves, style, args.loss, args.x, args.y), args.out)
    return 0
