# SPDX-License-Identifier: GPL-3.0-or-later
"""oddm ber and oddm plot."""

from __future__ import annotations

import argparse
import contextlib
import hashlib
import os
import warnings
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from .. import sim
from ..io import _pipes, _text
from ..sim._doubts import doubts
from ..sim._experiment import OPTIONS, RUN_OPTIONS, read_experiment_file
from ..sim._plot import ber_figure, check_plot_path, new_figure, save_figure
from ..sim._results import save, settings_of
from ._console import input_path, output_path, print_json, stdout_to_stderr
from ._table import Table
from ._waiting import showing_wait

STARTING_SECONDS = 3.0

Progress = Callable[[sim.Result], None]


def add_option(group: Any, name: str) -> None:
    field = OPTIONS[name]
    about = field.metadata["about"] + (
        "" if field.default in (None, "") else f" (default: {field.default})"
    )
    flag: dict[str, Any] = (
        {"action": argparse.BooleanOptionalAction}
        if "bool" in str(field.type)
        else {"metavar": "X"}
    )
    group.add_argument("--" + name.replace("_", "-"), help=about, **flag)


def add_experiment_options(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    group = parser.add_argument_group("the experiment")
    for name in OPTIONS:
        if name not in without:
            add_option(group, name)
    parser.add_argument(
        "--plot", type=output_path, metavar="FILE", help="draw the curve as PNG, PDF or SVG"
    )
    parser.add_argument(
        "--json", action="store_true", help="print one JSON list, with a record for each point"
    )
    add_force(parser)


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--force",
        action="store_true",
        help="replace pictures and other output that exist; never a result file",
    )


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", metavar="N", help="local workers (default: one a core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def given(args: argparse.Namespace, names: Collection[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def worker_options(options: dict[str, Any]) -> dict[str, Any]:
    jobs = options.get("jobs")
    return {
        "jobs": None if jobs is None else _text.number("jobs", jobs),
        "scheduler": options.get("scheduler"),
    }


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "experiment",
        nargs="?",
        type=input_path,
        help="a YAML file of options; those given here override it",
    )
    parser.add_argument(
        "--out",
        type=output_path,
        metavar="FILE",
        help="a CSV file for the results; an unfinished one is resumed",
    )
    add_worker_options(parser)
    add_experiment_options(parser)


def _reading(path: object) -> contextlib.AbstractContextManager[None]:
    """Shows the wait for a file that is a pipe."""
    is_pipe = isinstance(path, (str, Path)) and (
        path == _pipes.STDIN or (os.path.exists(path) and not os.path.isfile(path))
    )
    return showing_wait(path) if is_pipe else contextlib.nullcontext()


def run(args: argparse.Namespace) -> int:
    with _reading(args.experiment):
        options, how = read_experiment_file(args.experiment) if args.experiment else ({}, {})
    options |= given(args, OPTIONS)
    if args.channel == "-":
        options["channel"] = _pipes.STDIN
    with _reading(options.get("channel")):
        experiment = sim.Experiment(**options)
    how |= given(args, RUN_OPTIONS)
    out, plot = how.get("out"), how.get("plot")
    if out and plot and out.resolve() == plot.resolve():
        raise ValueError(f"{out} cannot be both the results and the plot")
    # The same command may draw its own plot again, once it has resumed.
    mark = (
        "gr-oddm "
        + hashlib.sha256(repr((settings_of(experiment), experiment.ebn0)).encode()).hexdigest()[:16]
    )
    redraws = bool(
        out
        and plot
        and _pipes.STDOUT not in (out, plot)
        and out.is_file()
        and plot.is_file()
        and mark.encode() in plot.read_bytes()
    )
    prints_csv = out == _pipes.STDOUT
    return report(
        lambda progress: sim.run(
            experiment, None if prints_csv else out, progress=progress, **worker_options(how)
        ),
        plot,
        args.force or redraws,
        args.json,
        mark,
        prints_csv,
    )


def report(
    sweep: Callable[[Progress], sim.Result],
    plot: Path | None,
    force: bool,
    as_json: bool,
    mark: str = "gr-oddm",
    prints_csv: bool = False,
) -> int:
    """Runs a sweep under a live table, then gives its plot and its JSON."""
    printed = as_json + prints_csv + (plot == _pipes.STDOUT)
    if printed > 1:
        raise ValueError("only one of --json, --out - and --plot - can have standard output")
    if plot:
        check_plot_path(plot, force)
        new_figure()  # a missing Matplotlib should not show only at the end
    table, latest = Table(), None
    try:
        with stdout_to_stderr(bool(printed)), table, contextlib.ExitStack() as starting:
            starting.enter_context(showing_wait("the sweep to start", STARTING_SECONDS))

            def progress(so_far: sim.Result) -> None:
                nonlocal latest
                latest = so_far
                starting.close()
                table.update(so_far)

            latest = result = sweep(progress)
    finally:
        if prints_csv and latest:
            save(latest, _pipes.STDOUT)
    for doubt in doubts(result):
        warnings.warn(doubt, stacklevel=1)
    if as_json:
        print_json([point.record() for point in result.points])
    if plot:
        save_figure(ber_figure([result]), plot, mark)
    return 0


def add_plot_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", type=input_path, help="CSV files from oddm ber --out")
    parser.add_argument(
        "--out", type=output_path, required=True, metavar="FILE", help="a PNG, PDF or SVG file"
    )
    add_force(parser)


def run_plot(args: argparse.Namespace) -> int:
    results = []
    for path in args.results:
        with _reading(path):
            results.append(sim.load(path))
    sim.plot(results, args.out, force=args.force)
    return 0
