# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm plot."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis._scattering import scattering
from ..io import _text
from ..io._channel_files import is_channel_file
from ..measuring import _logs
from ..plots._curves import ber_figure, check_plot_path, new_figure, save_figure
from ..plots._labels import set_label
from ..plots._measured import Log, log_of
from ..sim._points import Result
from ..sim._results import result_of
from ._ber import add_force, reading
from ._console import input_path, output_path

RANGE_DB = 35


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


def _around(places: Any, is_lit: Any) -> tuple[float, float]:
    low, high = places[is_lit][[0, -1]]
    margin = (high - low) / 3 + places[1] - places[0]
    return max(low - margin, places[0]), min(high + margin, places[-1])


def _scattering_figure(paths: Sequence[Path]) -> Any:
    figure = new_figure(6.4 * len(paths))
    for axes, path in zip(figure.subplots(1, len(paths), squeeze=False)[0], paths):
        found = scattering(path)
        levels = 10 * np.log10(found.power / found.power.max() + 1e-12)
        x, y = found.delays_s * 1e6, found.dopplers_hz / 1e3
        image = axes.pcolormesh(x, y, levels.T, vmin=-RANGE_DB, shading="gouraud", rasterized=True)
        figure.colorbar(image, ax=axes, label="power (dB)")
        is_lit = levels > -RANGE_DB
        axes.set(xlim=_around(x, is_lit.any(axis=1)), ylim=_around(y, is_lit.any(axis=0)))
        axes.set(xlabel="delay from the mean (µs)", ylabel="Doppler shift from the mean (kHz)")
        set_label(
            axes.set_title("title", fontsize=9),
            f"{path.name}, {found.frames} frames: RMS spreads {found.delay_spread_s * 1e9:.0f} ns "
            f"and {found.doppler_spread_hz:.0f} Hz",
        )
    return figure


def _read(path: Path) -> Result | Log:
    with reading(path), _text.blaming(path):
        text = _text.read_text(path, _logs.MAX_FILE_BYTES)
        if not _logs.is_log(text):
            return result_of(text)
        log = log_of(path.name, text)
    if log.silent_steps:
        warnings.warn(
            f"{path}: {log.silent_steps} power steps lost every frame, so they have no SNR and "
            "are not drawn",
            stacklevel=1,
        )
    return log


def run(args: argparse.Namespace) -> int:
    channels = [path for path in args.results if is_channel_file(path)]
    if channels and (len(channels) < len(args.results) or args.loss):
        raise ValueError(f"{channels[0]} gives a scattering function; plot curves apart from it")
    files = [] if channels else [_read(path) for path in args.results]
    check_plot_path(args.out, args.force)
    results = [file for file in files if isinstance(file, Result)]
    logs = [file for file in files if isinstance(file, Log)]
    save_figure(
        _scattering_figure(channels) if channels else ber_figure(results, args.loss, logs), args.out
    )
    return 0
