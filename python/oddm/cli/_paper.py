# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm paper."""

from __future__ import annotations

import argparse

from .. import sim
from ..analysis._paper import CURVES, RHO_CURVES
from ..io import _pipes
from ..plots._paper import FIGURES, reproduce
from ..sim._experiment import RUN_OPTIONS
from ..sim._points import ebn0_for
from ._ber import add_worker_options, given, worker_options
from ._console import StatusLine, output_path, say
from ._figures import add_force
from ._table import progress_text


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


def run(args: argparse.Namespace) -> int:
    if args.out == _pipes.STDOUT:
        raise ValueError("--out must be a folder, for there are many files")
    with StatusLine() as status:

        def show(number: int, result: sim.Result) -> None:
            status.show(f"curve {number}/{len(CURVES)} {progress_text(result)}")

        workers = worker_options(given(args, RUN_OPTIONS))
        results = reproduce(args.out, args.full, args.force, show, **workers)
    print(f"{'curve':36}Eb/N0 for BER 1e-3, 1e-4")
    for curve, result in results.items():
        if curve in RHO_CURVES:
            continue
        needed = (ebn0_for(result, ber) for ber in (1e-3, 1e-4))
        print(
            f"{curve.name:36}" + "".join(f"{'-' if x is None else f'{x:.2f}':>12}" for x in needed)
        )
    say(f"wrote {len(FIGURES)} figures and their data to {args.out}")
    return 0
