# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm paper: which curves the paper has, and running them."""

from __future__ import annotations

import argparse
import csv
from typing import Any

from .. import sim
from ..io import _output, _pipes
from ..plots import _paper as figures
from ..plots._curves import new_figure, save_figure
from ..sim._experiment import RUN_OPTIONS
from ._ber import add_force, add_worker_options, given, worker_options
from ._console import StatusLine, output_path, say
from ._table import progress_text

SIZES: dict[str, dict[str, Any]] = {
    "2x2": {"m": 2, "n": 2, "channel": figures.TWO_PATHS},
    "2x2-model": {"m": 2, "n": 2, "channel": figures.TWO_TAPS},
    "rho": {"m": 32, "n": 32, "channel": "uniform"},
    "32x32": {"m": 32, "n": 32, "channel": "uniform"},
    "256x32": {"m": 256, "n": 32, "channel": "eva"},
}
# For each size: the least and the most frames of the quick mode, then of the full one. The
# paper asks only for more than 100 frame errors; the least number is there to include the fades.
FRAMES = {
    "2x2": ((100_000, 1_000_000), (1_000_000, 10**9)),
    "2x2-model": ((100_000, 1_000_000), (1_000_000, 10**9)),
    "rho": ((3000, 3000), (8000, 10**7)),
    "32x32": ((1500, 4000), (8000, 10**7)),
    "256x32": ((200, 400), (1200, 10**6)),
}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=output_path,
        required=True,
        metavar="DIR",
        help="gets the plots, and their data under data/",
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--quick", action="store_true", help="about three minutes on two cores (the default)"
    )
    mode.add_argument(
        "--full",
        action="store_true",
        help="more than 100 frame errors at every point, as in the paper",
    )
    add_worker_options(parser)
    add_force(parser)


def _experiment(curve: figures.Curve, full: bool) -> sim.Experiment:
    min_frames, max_frames = FRAMES[curve.size][full]
    last = 20 if curve.detector == "lmmse" and curve.size == "32x32" else 16
    return sim.Experiment(
        scheme=curve.scheme,
        detector=curve.detector,
        ebn0="0:5:30"
        if curve in figures.ML_CURVES
        else figures.RHO_CURVES.get(curve, f"4:2:{last}"),
        min_frames=min_frames,
        max_frames=max_frames,
        min_frame_errors=101,
        **SIZES[curve.size],
    )


def run(args: argparse.Namespace) -> int:
    if args.out == _pipes.STDOUT:
        raise ValueError("--out must be a folder, for there are many files")
    new_figure()  # a missing Matplotlib should not show only at the end
    data = args.out / "data"
    data.mkdir(parents=True, exist_ok=True)
    for name in figures.FIGURES:
        for suffix in (".png", ".csv"):
            _output.check_free(args.out / (name + suffix), args.force)
    workers, results = worker_options(given(args, RUN_OPTIONS)), {}
    with StatusLine() as status:
        for count, curve in enumerate(figures.CURVES, 1):

            def show(
                result: sim.Result, place: str = f"curve {count}/{len(figures.CURVES)}"
            ) -> None:
                status.show(f"{place} {progress_text(result)}")

            results[curve] = sim.run(
                _experiment(curve, args.full), data / f"{curve.name}.csv", progress=show, **workers
            )
    drawn = {name: draw(results) for name, draw in figures.FIGURES.items()}
    for name, (figure, rows) in drawn.items():
        save_figure(figure, args.out / f"{name}.png")
        with (
            _output.replacing(args.out / f"{name}.csv") as scratch,
            scratch.open("w", encoding="utf-8", newline="") as file,
        ):
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
    print(f"{'curve':36}Eb/N0 for BER 1e-3, 1e-4")
    for curve, result in results.items():
        if curve in figures.RHO_CURVES:
            continue
        needed = (figures.ebn0_for(result, ber) for ber in (1e-3, 1e-4))
        print(
            f"{curve.name:36}" + "".join(f"{'-' if x is None else f'{x:.2f}':>12}" for x in needed)
        )
    say(f"wrote {len(drawn)} figures and their data to {args.out}")
    return 0
